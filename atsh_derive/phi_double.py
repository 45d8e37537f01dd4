"""The φ-functions in double precision. Generated Python modules carry a copy of `_phi_table`."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from atsh_derive.errors import InputError

__all__ = ["phi_float"]

MAX_INDEX = 90
"""Up to here, φ_j(ix) overflows before e^(x/2) does."""


def phi_float(j: int, nu: ArrayLike) -> Any:
    """Return φ_j(ν) = Σ_k (−1)^k ν^(2k) / (2k + j)! to a few ulp, for a number or an array.

    An imaginary ν stands for a negative ν², and gives a real value too.

    >>> float(phi_float(4, 0.0)) == 1 / 24
    True
    >>> phi_float(0, [0.0, 1j]).round(6).tolist()
    [1.0, 1.543081]
    """
    if not isinstance(j, Integral) or not 0 <= j <= MAX_INDEX:
        raise InputError(f"The index of phi must be a whole number from 0 to {MAX_INDEX}, not {j}.")
    try:
        values = np.asarray(nu, dtype=complex)
    except (TypeError, ValueError):
        raise InputError("nu must be a number or an array of numbers.") from None
    if np.any((values.real != 0) & (values.imag != 0)):
        raise InputError("nu must be real, or imaginary for a negative nu^2.")
    with np.errstate(all="ignore"):  # cosh x overflows before φ_j(ix) ≈ e^x / (2 x^j) does
        x = np.minimum(abs(values.imag), 1419)
        root = np.exp(x / 2) / x ** (j / 2)
        return np.where(x > 700, root / 2 * root, _phi_table(int(j), values)[j])[()]


def _phi_table(top: int, nu: NDArray[Any]) -> NDArray[Any]:
    """Return φ_0(ν), …, φ_top(ν) along a new first axis. Each ν is real or imaginary.

    The series of φ_j cancels little while |ν| < j. From there on, the recurrence
    φ_j = (1/(j−2)! − φ_{j−2})/ν² is stable.
    """
    size, imaginary = abs(nu).ravel(), nu.imag.ravel() != 0
    z = size * size * np.where(imaginary, -1, 1)
    j = np.arange(max(top, 2) + 1.0)[:, None]
    by_series = size < np.where(j < 3, 1e-4, j) * np.where(imaginary, 1.5, 1)
    reciprocals = np.array([[1 / math.factorial(k)] for k in range(len(j))])

    small = np.where(by_series, z, 0)
    terms = 10 + int(1.4 * math.sqrt(abs(small).max(initial=0)))
    k = j + np.arange(2 * terms, 0, -2)[:, None, None]
    series = np.ones_like(small)
    for divisor in k * (k - 1):
        series = 1 - small / divisor * series

    with np.errstate(all="ignore"):  # where the series is used, these forms may divide by zero
        angles = size * [[1], [0.5]]
        sin, half_sin = np.where(imaginary, np.sinh(angles), np.sin(angles))
        cos = np.where(imaginary, np.cosh(size), np.cos(size))
        closed = [cos, sin / size, 2 * (half_sin / size) ** 2]
        for i in range(3, top + 1):
            closed.append((reciprocals[i - 2] - closed[i - 2]) / z)
    phi = np.where(by_series, series * reciprocals, closed)
    return phi[: top + 1].reshape(top + 1, *nu.shape)
