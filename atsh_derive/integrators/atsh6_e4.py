"""An integrator for y″ = −ω²y + g(x, y).

Method: ATSH6-E4. Order 6 in 4 evaluations, with constant c and A and no poles. Found by search.
Order 6, adapted, 4 evaluations of g a step; the start takes 10.
Generated, so do not edit: atsh-derive generate atsh6-e4 --lang python

Call `integrate`, or `integrate_many` for several initial values. The module needs NumPy only. It
runs compiled if g is a Numba function, and at mpmath's precision if it is given mpmath numbers.
"""

import inspect
import math
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["InputError", "Result", "Solution", "coefficients", "integrate", "integrate_many"]

Array = NDArray[Any]


class InputError(ValueError):
    """An argument is wrong. The message says which, and what to change."""


# Numbers: doubles, or mpmath at any precision


class _Doubles:
    sin, cos, sqrt = np.sin, np.cos, np.sqrt
    eps: Any = 2.0**-52
    tiny = sys.float_info.min  # a step below this has lost digits
    pi: Any = math.pi
    number: Any = staticmethod(cache(lambda text: float(Fraction(text))))

    def array(self, values: Any) -> Array:
        array = np.asarray(values)
        if array.dtype.char in "dD":
            return array
        if array.dtype.kind == "O" and all(isinstance(x, Number) for x in array.flat):
            array = array.astype(complex)
            return array if array.imag.any() else array.real.copy()
        if array.dtype.kind not in "biufc":
            raise TypeError("not numbers")
        return array.astype(complex if array.dtype.kind == "c" else float)

    def is_finite(self, array: Array) -> bool:
        return bool(np.count_nonzero(np.isfinite(array)) == array.size)

    def is_complex(self, array: Array) -> bool:
        return array.dtype.kind == "c"

    def phis(self, top: int, nu: Any) -> Array:
        nu = np.asarray(nu)
        if nu.dtype.kind == "c" or not abs(nu).max() < 3:
            return _phi_table(top, nu)
        x = abs(nu).ravel() + 1e-100  # the usual case, in few calls: one series serves every j > 2
        phi = _phi_series(max(top, 2)).dot(np.vander(x * x, 13).T)
        phi[0], phi[1], phi[2] = np.cos(x), np.sin(x) / x, 2 * (np.sin(x / 2) / x) ** 2
        return phi[: top + 1].reshape(top + 1, *nu.shape)

    def inverse(self, matrix: Array) -> Array:
        return np.linalg.inv(matrix)


class _Multiprecision(_Doubles):
    """The same operations on arrays of mpmath numbers."""

    tiny = 0

    def __init__(self, mp: Any) -> None:
        self.mp, self.eps, self.pi, self.number = mp, +mp.eps, +mp.pi, mp.mpf
        for name in ("sin", "cos", "sqrt"):
            setattr(self, name, np.frompyfunc(getattr(mp, name), 1, 1))

    def array(self, values: Any) -> Array:
        if isinstance(values, self.mp.matrix):
            values = list(values) if values.cols == 1 else values.tolist()
        array = np.array(values, dtype=object)
        array.flat[:] = [+self.mp.convert(x, strings=False) for x in array.flat]
        return array

    def is_finite(self, array: Array) -> bool:
        return all(map(self.mp.isfinite, array.flat))

    def is_complex(self, array: Array) -> bool:
        return any(isinstance(x, self.mp.mpc) for x in array.flat)

    def phis(self, top: int, nu: Any) -> Array:
        def phi(j: int, x: Any) -> Any:
            series = self.mp.hyp1f2(1, (j + 1, 2), (j + 2, 2), -self.mp.re(x * x) / 4)
            return series / math.factorial(j)

        return np.array([np.frompyfunc(phi, 2, 1)(j, nu) for j in range(top + 1)])

    def inverse(self, matrix: Array) -> Array:
        return np.array(self.mp.inverse(self.mp.matrix(matrix.tolist())).tolist())


_DOUBLES = _Doubles()


@cache
def _phi_series(top: int) -> Array:
    """Return the coefficients of each φ_j in falling powers of ν²."""
    powers = range(12, -1, -1)
    rows = [[(-1) ** k / math.factorial(2 * k + j) for k in powers] for j in range(top + 1)]
    return np.array(rows)


def _arithmetic_of(*arguments: Any) -> _Doubles:
    """Return mpmath's arithmetic if there is an mpmath number among the arguments."""
    for x in arguments if "mpmath" in sys.modules else ():
        if x is None or type(x) is float:
            continue
        if isinstance(x, (list, tuple)) or (isinstance(x, np.ndarray) and x.dtype.kind == "O"):
            found = _arithmetic_of(*(x.flat if isinstance(x, np.ndarray) else x))
            if found is not _DOUBLES:
                return found
        elif hasattr(x, "context"):
            return _Multiprecision(x.context)
        elif hasattr(x, "ctx"):  # a matrix
            return _Multiprecision(x.ctx)
    return _DOUBLES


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


# The method

_ORDER = 6
_STAGES = 5  # the first two are y_{n−1} and y_n


def coefficients(nu: Any) -> tuple[Array, Array, Array]:
    """Return the nodes c, the matrix A and the weights b at ν = ωh, a float or an mpmath number."""
    arithmetic = _arithmetic_of(nu)
    return _tableau(arithmetic.array(abs(_real("nu", nu, arithmetic))), arithmetic)


def _tableau(nu: Array, arithmetic: _Doubles) -> tuple[Array, Array, Array]:
    """Return c, A and b, which has the axes of ν after its own."""
    # fmt: off
    number = arithmetic.number
    c1 = -1
    c3 = number("1/8")
    c4 = -number("7/15")
    c5 = number("7/10")
    a31 = number("21/1024")
    a32 = number("51/1024")
    a41 = -number("185864/4100625")
    a42 = -number("92596/455625")
    a43 = number("508928/4100625")
    a51 = number("304997/177120000")
    a52 = -number("97699/2460000")
    a53 = number("19728296/49123125")
    a54 = number("172431/745216")
    [b1, b2, b3, b4, b5] = _fitted(nu, arithmetic)
    c = [c1, 0, c3, c4, c5]
    A = [
        [0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0],
        [a31, a32, 0, 0, 0],
        [a41, a42, a43, 0, 0],
        [a51, a52, a53, a54, 0],
    ]
    b = [b1, b2, b3, b4, b5]
    # fmt: on
    weights = np.empty((_STAGES, *nu.shape), object if nu.dtype == object else float)
    for i, weight in enumerate(b):
        weights[i] = weight
    return arithmetic.array(c), arithmetic.array(A), arithmetic.array(weights)


def _formulas(nu: Any, arithmetic: _Doubles) -> list[Any]:
    """Return the entries that depend on ν."""
    # fmt: off
    phi = arithmetic.phis(6, nu)
    phi2 = phi[2]
    phi4 = phi[4]
    phi6 = phi[6]
    b1 = -7 * phi4 / 6 + 800 * phi6 / 17
    b2 = 2 * phi2 - 3148 * phi4 / 49 + 57600 * phi6 / 49
    b3 = 229376 * phi4 / 4899 - 1638400 * phi6 / 1633
    b4 = 119475 * phi4 / 6958 - 972000 * phi6 / 3479
    b5 = 1600 * phi4 / 1127 + 1152000 * phi6 / 19159
    return [b1, b2, b3, b4, b5]
    # fmt: on


def _fitted(nu: Array, arithmetic: _Doubles) -> Array:
    """Return the entries that depend on ν, along a new first axis, to near round-off."""
    if isinstance(arithmetic, _Multiprecision):
        mp, columns = arithmetic.mp, []
        for x in nu.flat:
            x = x if abs(x) > arithmetic.eps else arithmetic.eps  # a formula may be 0/0 at 0
            with mp.extraprec(64 + 32 * max(0, -mp.mag(x))):
                columns.append([mp.re(entry) for entry in _formulas(x, _Multiprecision(mp))])
        return arithmetic.array(columns).T.reshape(-1, *nu.shape)
    with np.errstate(all="ignore"):
        variable = (nu * nu).real.ravel()
        series = _SERIES @ variable ** np.arange(_SERIES.shape[1])[:, None]
        entries, by_series = series.reshape(-1, *nu.shape), abs(nu) <= 3.25
        if not by_series.all():
            entries = np.where(by_series, entries, _formulas(nu, arithmetic))
    if not arithmetic.is_finite(entries):
        raise InputError(
            f"The method has no finite coefficients at nu = omega*h = {abs(nu).max():.6g}. "
            "Take a smaller step."
        )
    return entries.real


# Tables


def _table(rows: int, text: str) -> Array:
    return np.array([float(x) for x in text.split()]).reshape(rows, -1)


# The nodes on [0, 1] of each sweep of the start, in millionths.
_SWEEPS = (
    [0, 276393, 723607],
    [0, 172673, 500000, 827327],
    [0, 84888, 265576, 500000, 734424, 915112],
)  # fmt: skip

# Where the formulas cancel: each fitted entry's Taylor coefficients, in powers of ν².
_SERIES = _table(5, """
    0.016748366013071895 0.0004532368502956738 -1.5967034962133003e-05 2.2325849531731884e-07
      -1.8958218557502717e-09 1.1133370727208261e-11 -4.841035383381225e-14 1.628814101316448e-16
      -4.376698024415538e-19 9.621125218519652e-22 -1.7636736166368536e-24 2.7385145782923106e-27
      -3.649126260715631e-30 4.219476982409706e-33 -4.274393565266793e-36
    -0.04421768707482993 -0.023258827340459993 0.0015083414318108196 -3.435308707417551e-05
      4.305078507378475e-07 -3.494597760875701e-09 2.005452623199722e-11 -8.603817509956778e-14
      2.870232726493132e-16 -7.668007931063451e-19 1.6787271534074853e-21 -3.0680292765478195e-24
      4.752908036023553e-27 -6.322043401730842e-30 7.29980117962698e-33
    0.5573926651697625 -0.04014554314615552 0.0008847502621742262 -1.0808028770878331e-05
      8.623835319921661e-08 -4.891187737055213e-10 2.081089745869961e-12 -6.9006754149936615e-15
      1.8352290388093042e-17 -4.003858537130488e-20 7.297534304036348e-23 -1.1280640148916217e-25
      1.4978518686445706e-28 -1.7270157209818639e-31 1.7453967607000778e-34
    0.3274108939350388 -0.01691911674126391 0.00034887257216770006 -4.148557859214657e-06
      3.264241515817297e-08 -1.8360941232353378e-10 7.770398331992688e-13 -2.567117243424333e-15
      6.80921005430148e-18 -1.4826271532493873e-20 2.6982180392497807e-23 -4.1660485609646293e-26
      5.526529328089979e-29 -6.367222079984804e-32 6.430972279206918e-35
    0.14266576195695668 -0.0034630829557495877 5.178054658716489e-05 -5.167593942234233e-07
      3.6535872402310077e-09 -1.9158821396072404e-11 7.724573822681153e-14 -2.464602998935756e-16
      6.37036082458343e-19 -1.3599871741410453e-21 2.4372752664047906e-24 -3.717493123900984e-27
      4.883136541400674e-30 -5.5807564932086904e-33 5.5990727080207426e-36
""")  # fmt: skip

# The continuous extension. Row k weighs the samples of g, each a (step, stage) counted from 0, to
# give the coefficient of the Chebyshev polynomial T_k in g(x, y(x)) over _WIDTH intervals. The
# weights cancel the stages' own errors up to the method's order.
_WIDTH = 3
_SAMPLES = [
    (0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (1, 1), (1, 2), (1, 3), (1, 4), (2, 1),
]  # fmt: skip
_EXTENSION = _table(14, """
    0.12874327733898136 -1.5416829410017225 1.9728678552155623 0.4070324289378956 1.6830484701861828
      -1.0963288068350432 0.7264235114864217 -1.5566498247233727 0.1660904312683765
      0.11045559812671854
    -0.24688896207388636 3.1683786474846025 -4.091920754956084 -0.6694188503052457
      -5.275763715728656 4.094684751010812 -2.2213348031111204 4.64537986591894 0.4058213323075909
      0.19106248945304732
    0.21597823787547124 -1.9273136843539713 2.05365038376524 0.28874323871275825 1.8481373094949267
      -1.186349391083868 0.4007103783659961 -2.018078780992553 0.1228768327428729 0.2016454754731275
    -0.1700981600353287 0.8474916678202322 -0.8529151825934702 0.10194407327064094
      -1.874311929287026 2.0682366233977993 -1.6301562062933554 1.332038776701284
      0.013879190380560577 0.16389114663866347
    0.11975620847453934 1.0509433809696438 -1.2694633530391572 -0.37876584892900733
      -1.497134312815076 1.3921178250299029 -0.9822013122980418 1.5755297037345233
      -0.14605491769917495 0.13527262657184821
    -0.07129903654924377 -2.146942064992579 2.4123809011122033 0.417374632804527 3.035891866634245
      -1.9997466406956763 1.1974041663254553 -2.7040052445414346 -0.24574705668834343
      0.10468847659084665
    0.034115062138423954 1.8556656900097428 -1.9270969583983644 -0.28768998844652766
      -1.3128164360709165 0.8758571678662359 -0.24983465175228378 1.0882784950947093
      -0.12488912699808521 0.04841074655706572
    -0.011735804958719866 -1.8738885524691984 2.539477131653021 0.15042869269202866
      4.122531053761965 -4.168191589175215 2.6567284583876574 -3.2816646583767293
      -0.17406853397955405 0.0403838024647438
    0.001411050974270736 0.5637341141529497 -0.8319310138064943 -0.029393362696723546
      -0.7230361485389621 0.014931550305317124 0.10501229130319469 0.9131040975557544
      -0.018055858443393757 0.004223279194087144
    2.195886640751357e-05 0.004959680274301618 -0.007021282857295698 -0.00032849149734902214
      -0.008345527459433656 0.005014631393273853 -0.0026401198821560325 0.008250080717431768
      0.00011496017235915541 -2.588972753949972e-05
    -3.83943085158849e-06 -0.0013474172249126823 0.0019743369080446925 7.358059927601135e-05
      0.0018023023544889141 -0.00022858378574492778 -0.00011021933474837099 -0.0021850851389650905
      3.265469403933467e-05 -7.72964062629254e-06
    4.76187709314e-09 6.2451650018288e-07 -8.1610302100332e-07 -5.713529308346e-08
      -1.75232682375508e-06 2.22662485404135e-06 -1.49675038689038e-06 1.18398117271719e-06
      1.0786380353134e-07 -2.543268283364e-08
    2.62916495679e-09 8.5744827016741e-07 -1.25064483041694e-06 -4.817767131553e-08
      -1.18461064334915e-06 2.3850320056961e-07 2.22946139672e-09 1.39446990356744e-06
      -1.556463477299e-08 3.71777919663e-09
    -1.110587834e-11 -2.63385920324e-09 3.74464687506e-09 1.7069123626e-10 4.4057302739e-09
      -2.55584847709e-09 1.32390569739e-09 -4.40066495615e-09 -5.641664612e-11 1.292107834e-11
""")  # fmt: skip


# The linear part: K = ω² for one frequency or one for each component, or a matrix K
#
# A weight is a function of K. Its last axis holds its values at some frequencies: the given ones,
# or for a matrix the points of an interpolating polynomial.


class _Stiffness:
    """The linear part, with the plans that were last made for it."""

    def __init__(self, values: Array, arithmetic: _Doubles) -> None:
        self.values, self.arithmetic = values, arithmetic
        self.plans: dict[Any, _Plan] = {}
        doubles = values.astype(float)
        if values.ndim == 1:
            self.frequencies = abs(doubles)
        elif np.array_equal(doubles, doubles.T):
            self.frequencies = np.sqrt(np.linalg.eigvalsh(doubles).astype(complex))
        else:
            self.frequencies = np.sqrt(np.linalg.eigvals(doubles).astype(complex))
        self.fastest = float(abs(self.frequencies).max())

    def plan(self, h: Any) -> "_Plan":
        plan = self.plans.get(h)
        if plan is None:
            if len(self.plans) * self.values.size > 1000 or len(self.plans) > 32:
                self.plans = {}
            plan = self.plans[h] = _Plan(self, h)
        return plan

    def hazard(self, h: float) -> tuple[float, str]:
        """Return how far ν = ωh is from a value at which the method fails, and what fails there."""
        if self.fastest * abs(h) < _SAFE_NU:
            return math.inf, ""
        nu, k = self.frequencies * abs(h), 0
        if len(nu) > 1:  # there may be far too many for a loop
            multiples = np.maximum(np.rint(nu.real / math.pi), 1) * math.pi
            k = abs(nu - multiples).argmin()
        near = nu.item(k)
        place = _nearest_hazard(near.real)
        what = f"{place / math.pi:.0f}*pi, where two values of y do not fix y' and errors grow"
        return abs(near - place), f"nu = omega*h = {abs(near):.6g} is at or near {what}."

    def check_step(self, length: float, steps: int) -> None:
        """Refuse a step at a hazard and warn of one near it, naming a step that is safe."""
        distance, what = self.hazard(length / steps)
        if distance >= _NEAR:
            return
        surely = math.ceil(abs(length) * self.fastest / _SAFE_NU) + 1
        tried = (math.ceil(steps * (1 + k / 200)) for k in range(1, 100))
        safe = next((n for n in tried if self.hazard(length / n)[0] > 5 * _NEAR), surely)
        message = f"{what} A safe step is h = {abs(length) / safe:.6g} (steps={safe})."
        if distance < _AT:
            raise InputError(message)
        _warn(message)


_AT, _NEAR = 1e-07, 0.05  # distances in ν
_SAFE_NU = 3.0  # no hazard lies below this


def _nearest_hazard(nu: float) -> float:
    """Return the nearest positive multiple of π."""
    return max(round(nu / math.pi), 1) * math.pi


def _warn(message: str) -> None:
    """Warn at the first caller outside this module and the library that wraps it."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in (__name__, "atsh_derive.integration"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _matrix_basis(stiffness: _Stiffness, h: Any) -> tuple[Array, Array]:
    """Return values ν_q and matrices L_q with w(h²K) = Σ_q w(ν_q²) L_q for every weight w.

    That is interpolation at Chebyshev points round the spectrum, of a degree that reaches
    round-off. It needs no eigenvectors, so K may be singular or defective. Far from normal, it
    needs a wider interval, which shows in the identity cos² + sin² = 1. The L_q are transposed.
    """
    arithmetic, Z = stiffness.arithmetic, stiffness.values.T * (h * h)
    spectrum, identity = (stiffness.frequencies * float(h)) ** 2, np.eye(len(Z), dtype=int)
    for margin in 2 * abs(spectrum.imag).max() + np.array([1, 4, 16, 64]):
        low, high = spectrum.real.min() - margin, spectrum.real.max() + margin
        centre, radius = arithmetic.array([(high + low) / 2, (high - low) / 2])
        nu, cosines = _chebyshev_points(centre, radius, arithmetic)
        if not nu.size:
            break
        chebyshev = [identity + 0 * Z, (Z - identity * centre) / radius]
        while len(chebyshev) < len(nu):
            chebyshev.append(2 * chebyshev[1] @ chebyshev[-1] - chebyshev[-2])
        chebyshev[0] = chebyshev[0] / 2
        basis = np.tensordot(cosines.T * 2 / len(nu), np.array(chebyshev), 1)
        cos, sinc = np.tensordot(arithmetic.phis(1, nu), basis, 1)
        size = max(1, abs(cos).max()) ** 2 + abs(Z).max() * abs(sinc).max() ** 2
        if abs(cos @ cos + Z @ sinc @ sinc - identity).max() < 1e4 * size * arithmetic.eps:
            return nu, basis.reshape(-1, len(Z))
    safe = min(float(abs(Z).sum(axis=0).max()) ** -0.5, 0.5) * abs(float(h))
    raise InputError(f"The step is too long for the functions of K. A safe step is h = {safe:.3g}.")


def _chebyshev_points(centre: Any, radius: Any, arithmetic: _Doubles) -> tuple[Array, Array]:
    """Return enough ν_q for the weights on an interval of ν², or none, and each T_k at them."""
    count = 10
    while count < 400 - 2 * math.log2(arithmetic.eps):
        multiples = np.arange(count)[:, None] * np.arange(1, 2 * count, 2) % (4 * count)
        cosines = arithmetic.cos(arithmetic.array(multiples) * (arithmetic.pi / (2 * count)))
        nu = arithmetic.sqrt(cosines[1] * radius + centre + 0j)
        values = np.vstack([arithmetic.phis(0, nu), _tableau(nu, arithmetic)[2]])
        tail = abs(values @ cosines[-2:].T).max() / abs(values).max()
        if tail < 4 * count * arithmetic.eps * (1 + abs(nu).max()):
            return nu, cosines
        count += 2 + count // 8
    return np.empty(0), np.empty(0)


# The weights for one step size
#
# Step n leaves a record, whose rows are y_n, d = y_n − y_{n−1}, K y_n, and g at each stage. The
# records of a few steps in a row give G(x) = g(x, y(x)) as a polynomial on the intervals that end
# at their points, and from G the variation-of-constants formula gives y′ and dense output.

_Y, _D, _KY, _G = range(4)
_RECORD = _G + _STAGES
_TERMS = 1 + max(map(len, _SWEEPS))  # the start's: y0′, and the coefficients of a polynomial
_NODES = np.concatenate([*_SWEEPS, [10**6, 10**6 // 2]])  # and an interval's end and middle
_NO_MATRIX = np.empty((0, 0))


def _interpolate(nodes: Array, values: Array) -> None:
    """Replace values at the nodes by the coefficients of their polynomial (Björck and Pereyra)."""
    for k in range(1, len(nodes)):
        for j in range(len(nodes) - 1, k - 1, -1):
            values[j] = (values[j] - values[j - 1]) / (nodes[j] - nodes[j - k])
    for k in range(len(nodes) - 2, -1, -1):
        for j in range(k, len(nodes) - 1):
            values[j] -= values[j + 1] * nodes[k]


@cache
def _factorials(count: int) -> Array:
    return np.array([float(math.factorial(k)) for k in range(count)])


@cache
def _stage_extension() -> Array:
    """Return, for each interval, the weights on the records of G's derivatives at its middle."""
    count = len(_EXTENSION)
    extension = np.zeros((_WIDTH, count, _WIDTH * _RECORD))
    rows = [step * _RECORD + _G + stage for step, stage in _SAMPLES]
    for place in range(_WIDTH):
        x = (np.eye(count) * (2 * place + 1 - _WIDTH) + 2 * np.eye(count, k=-1)) / _WIDTH
        chebyshev = [np.eye(count)[0], x[:, 0]]
        while len(chebyshev) < count:
            chebyshev.append(2 * x @ chebyshev[-1] - chebyshev[-2])
        extension[place][:, rows] = (np.array(chebyshev) * _factorials(count)).T @ _EXTENSION
    return extension


def _width(arithmetic: _Doubles) -> int:
    """Return how many intervals one polynomial covers."""
    return _WIDTH if arithmetic is _DOUBLES else max(_ORDER, 2)


def _grid_extension(arithmetic: _Doubles) -> Array:
    """Return the same from g on the grid alone, which needs no table and so has any precision."""
    width = _width(arithmetic)
    extension = np.zeros((width, width + 1, width * _RECORD), object)
    rows = [_G, *range(_G + 1, width * _RECORD, _RECORD)]
    for place in range(width):
        derivatives = arithmetic.array(np.diag(_factorials(width + 1)))
        lagrange = arithmetic.array(np.eye(width + 1))
        _interpolate(arithmetic.array(np.arange(width + 1) - place - 0.5), lagrange)
        extension[place][:, rows] = derivatives @ lagrange
    return extension


class _Plan:
    """All that depends on h and K, but not on g or the initial values."""

    def __init__(self, stiffness: _Stiffness, h: Any) -> None:
        arithmetic = self.arithmetic = stiffness.arithmetic
        self.h, self.basis, self.inverse = h, _NO_MATRIX, _NO_MATRIX
        if stiffness.values.ndim == 2:
            self.K = np.ascontiguousarray(stiffness.values.T)
            self.nu, self.basis = _matrix_basis(stiffness, h)
        else:
            self.K, self.nu = stiffness.values**2, abs(stiffness.values * h)
        self.c, A, b = _tableau(self.nu, arithmetic)
        self.A = A * (h * h)
        in_doubles = arithmetic is _DOUBLES
        self.extension = _stage_extension() if in_doubles else _grid_extension(arithmetic)
        self.width, count = self.extension.shape[:2]
        self.top = max(_TERMS, count + 1)
        self.nodes = arithmetic.array(_NODES) / 10**6
        flows = self.flow(self.nodes)
        phi, self.half = flows[-2:]

        # y(x0 + θh) − y0 = θhφ1 y0′ + h² Σ_k k! θ^(k+2) φ_{k+2} p_k for G − K y0 = Σ_k p_k θ^k.
        self.start = flows[:-1, 1 : _TERMS + 1] * h
        self.start[:, 1:] *= _factorials(_TERMS - 1)[:, None] * h

        # The change in d is h² (−2φ2 K y_n + Σ b_i g_i).
        self.update = np.concatenate([-2 * phi[2:3], b]) * (h * h)

        # hφ1 y′_n = d − h²φ2 K y_n + h ∫ sin(ω(x − x_{n−1}))/ω G(x) dx, over the last interval.
        moments = phi[1] * self.half[1 : count + 1]
        moments[0::2] += (1 - phi[0]) * self.half[2 : count + 2 : 2]
        moments[1::2] -= (1 + phi[0]) * self.half[3 : count + 2 : 2]
        slope = self.extension.swapaxes(1, 2) @ (moments * (h * h))
        rows, next_end = slope.reshape(-1, len(self.nu)), (self.width + 1) * _RECORD
        rows[_D::next_end], rows[_KY::next_end] = 1, phi[2] * (-h * h)
        if self.basis.size:
            sinc = np.tensordot(phi[1] * h, self.basis.reshape(-1, *self.K.shape), 1)
            self.inverse = arithmetic.inverse(sinc)
        else:
            slope /= phi[1] * h
        # Twice over, so that a slice fits a ring of records wherever the ring begins.
        self.slope = np.concatenate([slope, slope], axis=1)

        constants = np.concatenate([self.c, self.A.ravel(), self.nodes])
        weights = np.concatenate([self.update, self.start.reshape(-1, len(self.nu)), rows])
        self.tables = constants, weights  # for Numba

    def flow(self, theta: Array) -> Array:
        """Return θ^j φ_j(θν), with axes θ, j and ν."""
        phi = self.arithmetic.phis(self.top, theta[:, None] * self.nu).swapaxes(0, 1)
        return np.ascontiguousarray(phi * np.vander(theta, self.top + 1, True)[..., None])

    def mix(self, weights: Array, vectors: Array) -> Array:
        """Return Σ_j weights_j(K) vectors_j, where j is the last axis but one of both."""
        if self.basis.size:
            products = weights.swapaxes(-1, -2) @ vectors
            return products.reshape(*products.shape[:-2], len(self.basis)) @ self.basis
        if weights.shape[-1] > 1:
            return (weights * vectors).sum(axis=-2)
        if weights.ndim == vectors.ndim == 2:
            return weights[:, 0].dot(vectors)
        return (weights.swapaxes(-1, -2) @ vectors)[..., 0, :]

    def derivative(self, place: Any, records: Array, first: int = 0) -> Array:
        """Return y′ at a place in a ring of records, which begins with the record `first`."""
        begin = (self.width - first) * _RECORD
        weights = self.slope[place, begin : begin + self.width * _RECORD]
        if self.basis.size:
            return self.mix(weights, records) @ self.inverse
        return self.mix(weights, records)


# The steps


class _Output(NamedTuple):
    """What a run fills. An array that is not wanted has no points."""

    grid: Array  # y and y′, with further axes for the initial value, the point and the component
    keep: Array  # the steps, ascending, whose records are wanted
    records: Array


class _TurnedComplex(Exception):
    """g gave a complex value in a real run, which must begin again."""


def _start(problem: "_Problem", plan: _Plan, member: int, g0: Array) -> Array:
    """Return y1 − y0. Each sweep takes G from the sweep before, and gains a factor h²."""
    y0, dy0 = problem.initial[:, member]
    terms = np.zeros((_TERMS, len(y0)), y0.dtype)
    terms[0], terms[1] = dy0, g0 - (y0 @ plan.K if plan.basis.size else y0 * plan.K)
    G, first = np.zeros_like(terms), 0
    for count in map(len, _SWEEPS):
        nodes = plan.nodes[first : first + count]
        values = y0 + plan.mix(plan.start[first : first + count], terms)
        G[0] = g0
        for k in range(1, count):
            G[k] = problem.evaluate(problem.x0 + nodes[k] * plan.h, values[k])
        if not plan.arithmetic.is_finite(G):
            raise problem.not_finite(problem.x0, member)
        _interpolate(nodes, G)
        terms[2 : count + 1] = G[1:count]
        first += count
    return plan.mix(plan.start[-1], terms)


def _march(problem: "_Problem", plan: _Plan, steps: int, member: int, output: _Output) -> None:
    """Run the method from one initial value.

    Y_i = y_n + c_i d + h² Σ_j a_ij (g_j − K Y_j) are the stages. Then d takes its change and y
    takes d, both by compensated sums.
    """
    x0, x1, h, K, width = problem.x0, problem.x1, plan.h, plan.K, plan.width
    evaluate, y0 = problem.evaluate, problem.initial[0, member]
    times: Any = np.dot if plan.basis.size else np.multiply
    work = np.zeros((_RECORD + _STAGES, len(y0)), y0.dtype)  # a record, then each K Y_i
    record, G, KY = work[:_RECORD], work[_G:_RECORD], work[_RECORD:]
    y, d, Ky = work[:_G]
    rows = np.zeros((_STAGES, len(work)), plan.A.dtype)
    rows[:, _Y], rows[:, _D], rows[:, _G:_RECORD], rows[:, _RECORD:] = 1, plan.c, plan.A, -plan.A
    stages = list(zip(plan.c.tolist(), rows, G, KY, strict=True))[2:]
    ring = np.zeros((width, *record.shape), y0.dtype)
    window, entries, zeros = ring.reshape(-1, len(y0)), record.ravel(), np.zeros(record.size)
    (grid_y, grid_dy), keep, kept = output.grid[:, member], output.keep, 0
    grid_y[:1], grid_dy[:1] = problem.initial[:2, member]

    y[:], G[1] = y0, problem.g0 if member == 0 else evaluate(x0, y0.copy())
    times(y, K, Ky)
    if problem.has_y1:
        d[:] = problem.initial[2, member] - y0
    else:
        d[:] = _start(problem, plan, member, G[1])
    y_lost = d_lost = np.zeros_like(y0)
    for n in range(1, steps + 1):
        x = x1 if n == steps else x0 + n * h
        change = d + y_lost
        Y = y + change
        y_lost = change - (Y - y)
        y[:], G[0], KY[0] = Y, G[1], Ky
        KY[1] = times(Y, K, Ky)
        try:
            G[1] = evaluate(x, Y)
            if n < steps:
                for c, row, g_i, KY_i in stages:
                    Y = row.dot(work)
                    times(Y, K, KY_i)
                    g_i[:] = evaluate(x1 if n + c == steps else x0 + (n + c) * h, Y)
        except (ValueError, OverflowError) as error:  # as math.sin(inf) and math.exp(1e9) raise
            if isinstance(error, OverflowError) or not plan.arithmetic.is_finite(Y):
                raise problem.not_finite(x, member) from error
            raise
        if entries.dot(zeros) != 0:
            raise problem.not_finite(x, member)

        if kept < len(keep) and keep[kept] == n:
            output.records[member, kept] = record
            kept += 1
        if len(grid_y):
            grid_y[n] = y
            ring[n % width] = record
            first = n - width + 1
            if first > 0:  # y′ at the middle of the ring, and near the ends of the run off it
                middle = (width - 1) // 2
                for place in range(middle * (first > 1), width if n == steps else middle + 1):
                    grid_dy[first + place] = plan.derivative(place, window, first % width)

        change = plan.mix(plan.update, record[_KY:]) + d_lost
        total = d + change
        d_lost = change - (total - d)
        d[:] = total


# Operations on vectors, for Numba

# Counting references would cost more than a short step, so the loop is compiled without. It then
# cannot allocate. Products may be fused, but sums keep their order, as compensation needs.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True

_START_COUNTS = tuple(map(len, _SWEEPS))

_NODE_AT = _STAGES * (_STAGES + 1)  # the constants are c, h²A, and from here the start's nodes

# The rows of the weights: the update's, the start's for each node, and those for y′.
_START_ROW = _STAGES + 1
_SLOPE_ROW = _START_ROW + (sum(_START_COUNTS) + 1) * _TERMS

# The rows of the work array: a record, each f = g − K Y, one stage, what rounding dropped from y
# and d, the partial sums of y′, the start's terms and values of g, and the last few records.
_F = _RECORD
_STAGE, _Y_LOST, _D_LOST, _PARTIAL = range(_F + _STAGES, _F + _STAGES + 4)
_TERM = _PARTIAL + _WIDTH
_VALUE, _WINDOW = _TERM + _TERMS, _TERM + 2 * _TERMS
_WORK_ROWS = _WINDOW + _WIDTH * _RECORD


def _room(size: int) -> int:
    """Return the length of the work array, with enough to spare to align it."""
    return _WORK_ROWS * size + 8


def _add(total: Any, change: Any, lost: Any) -> tuple[Any, Any]:
    """Return the compensated sum, and what rounding drops from it."""
    term = change + lost
    new = total + term
    return new, term - (new - total)


def _mix(weights: Array, vectors: Array, basis: Array, out: Array) -> None:
    """Set `out` to Σ_j weights_j(K) vectors_j, as `_Plan.mix` does."""
    size, columns = len(out), weights.shape[1]
    for i in range(size):
        out[i] = 0
    if len(basis):
        for q in range(columns):
            for k in range(size):
                factor = weights[0, q] * vectors[0, k]
                for j in range(1, len(vectors)):
                    factor += weights[j, q] * vectors[j, k]
                for i in range(size):
                    out[i] += factor * basis[q * size + k, i]
    else:
        for j in range(len(vectors)):
            for i in range(size):
                out[i] += weights[j, i if columns > 1 else 0] * vectors[j, i]


def _times(matrix: Array, vector: Array, out: Array) -> None:
    """Multiply by a matrix that is stored transposed."""
    for i in range(len(out)):
        out[i] = 0
    for j in range(len(out)):
        factor = vector[j]
        for i in range(len(out)):
            out[i] += factor * matrix[j, i]


def _push(work: Array) -> None:
    """Put the newest record at the end of the window, and drop the oldest."""
    for row in range(_WINDOW, _WORK_ROWS - _RECORD):
        for i in range(work.shape[1]):
            work[row, i] = work[row + _RECORD, i]
    for row in range(_RECORD):
        for i in range(work.shape[1]):
            work[_WORK_ROWS - _RECORD + row, i] = work[row, i]


@cache
def _compiled(function: Any) -> Any:
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return sys.modules["numba"].njit(function, **options)


def _on_stack(rows: int, size: int) -> Any:
    """Return a compiled `empty_like` of this shape, which takes its room on the caller's stack."""
    from numba.core import cgutils
    from numba.extending import intrinsic

    def code(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        kind, integer = signature.return_type, cgutils.intp_t
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        width = context.get_abi_sizeof(item)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, item, rows * size),
            shape=[integer(rows), integer(size)],
            strides=[integer(size * width), integer(width)],
            itemsize=width,
            meminfo=None,
        )
        return array._getvalue()

    return intrinsic(lambda typing, like: (like(like), code))


def _in_place(g: Any, form: str) -> Any:
    """Return g as a compiled function g(x, y, out, *args)."""

    def from_number(x: float, y: Array, out: Array, *args: Any) -> None:
        out[0] = g(x, y, *args)

    def from_array(x: float, y: Array, out: Array, *args: Any) -> None:
        value = g(x, y, *args)
        if len(value) != len(out):
            raise InputError("g changed the length of its value. Return one for each component.")
        for i in range(len(value)):
            out[i] = value[i]

    def from_mixed_tuple(x: float, y: Array, out: Array, *args: Any) -> None:
        value, i = g(x, y, *args), 0
        for entry in literal_unroll(value):  # Numba cannot index such as (0, y[0])
            out[i] = entry
            i += 1  # noqa: SIM113

    if form == "in place":
        return g
    literal_unroll = sys.modules["numba"].literal_unroll
    forms = {"number": from_number, "array": from_array, "mixed tuple": from_mixed_tuple}
    options = {"_nrt": True, "error_model": "python", "fastmath": False, "forceinline": True}
    return sys.modules["numba"].njit(forms[form], **options)


# The plan for one frequency, compiled, as NumPy would take longer over it than a short run takes

_TOP = 15  # the last φ_j that is needed
_RECIPROCALS = np.array([1 / math.factorial(j) for j in range(4 * _TOP + 17)])
_FITTED_AT = np.array([30, 31, 32, 33, 34])  # fmt: skip


def _flow(theta: float, nu: float, phi: Array) -> None:
    """Set each phi[j] to θ^j φ_j(θν).

    With x = θν, φ_j = 1/j! − x² φ_{j+2}. That is stable downward as far as j = x, where it sums the
    series, and upward from the closed forms to there.
    """
    x, top = theta * nu, len(phi) - 1
    closed = 0 if x < 1 else max(int(x) + 1, 3) if x < top else top + 1  # how many go upward
    if closed <= top:
        here, above = 0.0, 0.0  # φ_j and φ_{j+1}
        for j in range(top + 16 + int(3 * x), closed - 1, -1):
            here, above = _RECIPROCALS[j] - x * x * above, here
            if j <= top:
                phi[j] = here
    if closed:
        half = math.sin(x / 2) / x
        phi[0], phi[1], phi[2] = math.cos(x), math.sin(x) / x, 2 * half * half
        for j in range(3, closed):
            phi[j] = (_RECIPROCALS[j - 2] - phi[j - 2]) / (x * x)
    power = 1.0
    for j in range(top + 1):
        phi[j] *= power
        power *= theta


def _set_fitted(nu: float, phi: Array, entries: Array) -> None:
    """Set the entries that depend on ν, among those of c, A and b, as `_fitted` gives them."""
    # fmt: off
    if nu <= 3.25:
        for k in range(len(_SERIES)):
            total = 0.0
            for j in range(_SERIES.shape[1] - 1, -1, -1):
                total = total * (nu * nu) + _SERIES[k, j]
            entries[_FITTED_AT[k]] = total
        return
    phi2 = phi[2]
    phi4 = phi[4]
    phi6 = phi[6]
    b1 = -7.0 * phi4 / 6.0 + 800.0 * phi6 / 17.0
    b2 = 2.0 * phi2 - 3148.0 * phi4 / 49.0 + 57600.0 * phi6 / 49.0
    b3 = 229376.0 * phi4 / 4899.0 - 1638400.0 * phi6 / 1633.0
    b4 = 119475.0 * phi4 / 6958.0 - 972000.0 * phi6 / 3479.0
    b5 = 1600.0 * phi4 / 1127.0 + 1152000.0 * phi6 / 19159.0
    entries[30] = b1
    entries[31] = b2
    entries[32] = b3
    entries[33] = b4
    entries[34] = b5
    # fmt: on


def _empty_tables() -> tuple[Array, Array, Array, Array]:
    """Return room for the loop's constants, its weights and K, and for working them out."""
    rows, entries = _WIDTH * _WIDTH * _RECORD, _STAGES * (_STAGES + 2)
    constants, weights = np.zeros(_NODE_AT + len(_NODES)), np.zeros((_SLOPE_ROW + rows, 1))
    return constants, weights, np.zeros(1), np.zeros((3, max(rows, entries, _TOP + 1)))


@cache
def _compiled_plan() -> Any:
    flow, set_fitted = _compiled(_flow), _compiled(_set_fitted)
    at_zero = np.concatenate([x.ravel() for x in _tableau(np.zeros(()), _DOUBLES)])
    extension, nodes, factorials = _stage_extension(), _NODES[:-1] / 10**6, _factorials(_TERMS)

    # fmt: off
    def plan(
        x0: float, h: float, omega: float, t: Array,
        constants: Array, weights: Array, squares: Array, scratch: Array,
    ) -> None:
        """Set the points t, and the tables that `_Plan` would make. The formulas are there."""
        nu, phi, half = abs(omega * h), scratch[0, : _TOP + 1], scratch[1, : _TOP + 1]
        entries, squares[0] = scratch[2], omega * omega
        for n in range(len(t)):
            t[n] = n * h + x0

        for k in range(len(nodes)):
            if nodes[k] == 0:  # so are its weights
                continue
            flow(nodes[k], nu, phi[: _TERMS + 1])
            constants[_NODE_AT + k], weights[_START_ROW + k * _TERMS, 0] = nodes[k], phi[1] * h
            for j in range(1, _TERMS):
                weights[_START_ROW + k * _TERMS + j, 0] = phi[j + 1] * h * (factorials[j - 1] * h)

        flow(1.0, nu, phi)
        for k in range(len(at_zero)):
            entries[k] = at_zero[k]
        set_fitted(nu, phi, entries)
        for k in range(_NODE_AT):
            constants[k] = entries[k] * (1.0 if k < _STAGES else h * h)
        weights[0, 0] = -2 * phi[2] * (h * h)
        for k in range(_STAGES):
            weights[k + 1, 0] = entries[_NODE_AT + k] * (h * h)

        flow(0.5, nu, half)
        for place in range(_WIDTH):
            for k in range(_WIDTH * _RECORD):
                entries[k] = 0
            for j in range(len(_EXTENSION)):
                moment = (phi[1] * half[j + 1] + (1 - j % 2 * 2 - phi[0]) * half[j + 2]) * (h * h)
                for k in range(_WIDTH * _RECORD):
                    entries[k] += extension[place, j, k] * moment
            entries[place * _RECORD + _D], entries[place * _RECORD + _KY] = 1, phi[2] * (-h * h)
            row, sine = _SLOPE_ROW + place * _WIDTH * _RECORD, phi[1] * h
            for k in range(_WIDTH * _RECORD):
                weights[row + k, 0] = entries[k] / sine
    # fmt: on

    # Nothing is fused here, so that t is the same as NumPy's.
    return sys.modules["numba"].njit(plan, **_OPTIONS | {"fastmath": False})


# The same steps, compiled by Numba


class _Compiled:
    """The loop for one g, with the weights for one step size."""

    def __init__(self, problem: "_Problem", h: float, steps: int) -> None:
        stiffness, self.room = problem.stiffness, _room(problem.size)
        self.given: tuple[Any, ...] = problem.x0, problem.x1, steps
        if stiffness.values.shape != (1,):
            plan, is_matrix = stiffness.plan(h), stiffness.values.ndim == 2
            squares, K = (np.zeros(1), plan.K) if is_matrix else (plan.K, _NO_MATRIX)
            self.given += *plan.tables, squares, K, plan.basis, plan.inverse
            kind = "matrix" if is_matrix else "each"
            self.march = _compile(problem.g, problem.form, problem.size, kind)
            return
        tables = _empty_tables()
        _compiled_plan()(problem.x0, h, stiffness.fastest, np.empty(0), *tables)
        if not all(map(_DOUBLES.is_finite, tables)):
            stiffness.plan(h)  # says what is wrong with the coefficients
        self.given += *tables[:3], *[_NO_MATRIX] * 3
        self.march = _compile(problem.g, problem.form, problem.size)

    def run(self, begin: int, end: int, initial: Array, g0: Array, output: Any, args: Any) -> Any:
        room = np.zeros(self.room, g0.dtype)
        return self.march(*self.given, begin, end, room, initial, g0, *output, args)


def _march_compiled(problem: "_Problem", h: float, steps: int, output: _Output) -> None:
    """Run every initial value, in threads if there are several, as the loop frees the GIL."""
    run = _Compiled(problem, h, steps).run
    data = problem.initial, problem.g0, output, problem.args
    if problem.members == 1:
        ends = [run(0, 1, *data)]
    else:
        from concurrent.futures import ThreadPoolExecutor

        threads = sys.modules["numba"].config.NUMBA_NUM_THREADS
        parts = min(problem.members, 4 * threads)
        cuts = [k * problem.members // parts for k in range(parts + 1)]
        with ThreadPoolExecutor(threads) as pool:
            ends = list(pool.map(lambda begin, end: run(begin, end, *data), cuts, cuts[1:]))
    for member, n, nfev in ends:
        problem.nfev += nfev
        if n >= 0:
            raise problem.not_finite(problem.x0 + n * h, member)


@lru_cache(maxsize=64)
def _compile(g: Any, form: str, size: int, kind: str = "one") -> Any:
    """Return the whole loop for one g. The size is a constant in it, so that short loops unroll."""
    evaluate, interpolate = _in_place(g, form), _compiled(_interpolate)
    add, mix, push = _compiled(_add), _compiled(_mix), _compiled(_push)
    # A small system keeps its stages on the stack, from where the compiler moves them to registers.
    is_small, stack_Y, stack_f = size <= 16, _on_stack(1, size), _on_stack(_STAGES, size)
    times, is_matrix, each = _compiled(_times), kind == "matrix", int(kind == "each")

    # fmt: off
    def march(
        x0: float, x1: float, steps: int, constants: Array, weights: Array, squares: Array,
        K: Array, basis: Array, inverse: Array,
        begin: int, end: int, room: Array, initial: Array, g0: Array,
        grid: Array, keep: Array, records: Array, args: Any,
    ) -> tuple[int, int, int]:
        """Return the last initial value run, the step that was not finite or −1, and nfev."""
        h, nodes, nfev = (x1 - x0) / steps, constants[_NODE_AT:], 0
        c3 = constants[2]
        a31 = constants[15]  # times h², as are the other a_ij
        a32 = constants[16]
        c4 = constants[3]
        a41 = constants[20]
        a42 = constants[21]
        a43 = constants[22]
        c5 = constants[4]
        a51 = constants[25]
        a52 = constants[26]
        a53 = constants[27]
        a54 = constants[28]
        # Constant shapes, and rows that begin on a cache line, let the loops use vector registers.
        columns = weights.shape[1] if is_matrix else size if each else 1
        w, row = weights.reshape((len(weights), columns)), _SLOPE_ROW + 1 * _WIDTH * _RECORD
        slope = w[row : row + _WIDTH * _RECORD].reshape((_WIDTH, _RECORD, columns))
        skip = -np.intp(room.ctypes.data) % 64 // room.itemsize
        work = room[skip : skip + _WORK_ROWS * size].reshape((_WORK_ROWS, size))
        assert work.shape[1] == size and w.shape[1] == slope.shape[2] == columns
        assert slope.shape[1] == _RECORD  # the compiler learns the shapes from these checks
        y, d, Ky, spare = work[_Y], work[_D], work[_KY], work[_STAGE]
        Y = stack_Y(work)[0] if is_small else spare
        f = stack_f(work) if is_small else work[_F:_STAGE]
        g1, f1 = work[_G + 0], f[0]
        g2, f2 = work[_G + 1], f[1]
        g3, f3 = work[_G + 2], f[2]
        g4, f4 = work[_G + 3], f[3]
        g5, f5 = work[_G + 4], f[4]
        y_lost, d_lost, partial = work[_Y_LOST], work[_D_LOST], work[_PARTIAL:]
        terms, G = work[_TERM:], work[_VALUE:]

        for member in range(begin, end):
            for i in range(size):
                y[i] = Y[i] = initial[0, member, i]
                Ky[i], y_lost[i], d_lost[i] = squares[i * each] * y[i], 0, 0
            if is_matrix:
                times(K, y, Ky)
            if member == 0 and len(g0):
                for i in range(size):
                    g2[i] = g0[i]
            else:
                for i in range(size):
                    g2[i] = math.nan  # or what g leaves unset would come from the run before
                evaluate(x0, Y, g2, *args)
                nfev += 1
                for i in range(size):
                    if g2[i] - g2[i] != 0:
                        return member, 0, nfev
            for i in range(size):
                terms[0, i] = initial[1, member, i]
                terms[1, i] = f2[i] = g2[i] - Ky[i]
                if grid.shape[2]:
                    grid[0, member, 0, i], grid[1, member, 0, i] = y[i], terms[0, i]

            if len(initial) > 2:
                for i in range(size):
                    d[i] = initial[2, member, i] - y[i]
            else:
                first, known = 0, 2
                for count in _START_COUNTS:
                    for k in range(1, count):
                        mix(w[_START_ROW + (first + k) * _TERMS :], terms[:known], basis, spare)
                        for i in range(size):
                            Y[i] = spare[i] + y[i]
                        evaluate(x0 + nodes[first + k] * h, Y, G[k], *args)
                    for i in range(size):
                        G[0, i] = g2[i]
                        interpolate(nodes[first : first + count], G[:, i])
                        for k in range(1, count):
                            terms[k + 1, i] = G[k, i]
                    first, known, nfev = first + count, count + 1, nfev + count - 1
                mix(w[_START_ROW + first * _TERMS :], terms[:known], basis, d)

            kept = 0
            for n in range(1, steps + 1):
                finite = True
                for i in range(size):
                    y[i], y_lost[i] = add(y[i], d[i], y_lost[i])
                    g1[i], f1[i], Y[i], Ky[i] = g2[i], f2[i], y[i], squares[i * each] * y[i]
                    finite &= y[i] - y[i] == 0
                if not finite:
                    return member, n - 1, nfev
                if is_matrix:
                    times(K, y, Ky)
                evaluate(x1 if n == steps else x0 + n * h, Y, g2, *args)
                nfev += 1
                if n == steps:
                    for i in range(size):
                        if g2[i] - g2[i] != 0:
                            return member, n, nfev
                else:
                    # f_k holds K Y_k until g_k is known. Each sum takes the newest g last, so that
                    # the rest of it need not wait for that call.
                    for i in range(size):  # stage 3
                        new, KY = g2[i], Ky[i]
                        Y[i] = y[i] + c3 * d[i] + a31 * f1[i] - a32 * KY + a32 * new
                        f2[i], f3[i] = new - KY, squares[i * each] * Y[i]
                    if is_matrix:
                        times(K, Y, f3)
                    evaluate(x0 + (n + c3) * h, Y, g3, *args)
                    for i in range(size):  # stage 4
                        new, KY = g3[i], f3[i]
                        Y[i] = y[i] + c4 * d[i] + a41 * f1[i] + a42 * f2[i] - a43 * KY + a43 * new
                        f3[i], f4[i] = new - KY, squares[i * each] * Y[i]
                    if is_matrix:
                        times(K, Y, f4)
                    evaluate(x0 + (n + c4) * h, Y, g4, *args)
                    for i in range(size):  # stage 5
                        new, KY = g4[i], f4[i]
                        Y[i] = (
                            y[i] + c5 * d[i] + a51 * f1[i] + a52 * f2[i] + a53 * f3[i] - a54 * KY +
                            a54 * new
                        )
                        f4[i], f5[i] = new - KY, squares[i * each] * Y[i]
                    if is_matrix:
                        times(K, Y, f5)
                    evaluate(x0 + (n + c5) * h, Y, g5, *args)
                    nfev += 3

                if kept < len(keep) and keep[kept] == n:
                    for k in range(_RECORD):
                        for i in range(size):
                            records[member, kept, k, i] = work[k, i]
                    kept += 1
                if grid.shape[2]:
                    # y′ at the middle of each window, summed as its records go by. What the first
                    # few steps write here is written again later.
                    first = n - _WIDTH + 1
                    y_out, dy_out = grid[0, member, n], grid[1, member, max(first + 1, 1)]
                    for i in range(size):
                        y_out[i] = y[i]
                        dy_out[i] = partial[1, i] + slope[2, 4, i * each] * g2[i]
                    for i in range(size):  # apart from the grid, or it would not be vectorized
                        partial[1, i] = (
                            partial[0, i] + slope[1, 2, i * each] * Ky[i] +
                            slope[1, 1, i * each] * d[i] + slope[1, 4, i * each] * g2[i] +
                            slope[1, 5, i * each] * g3[i] + slope[1, 6, i * each] * g4[i] +
                            slope[1, 7, i * each] * g5[i]
                        )
                        partial[0, i] = (
                            slope[0, 3, i * each] * g1[i] + slope[0, 4, i * each] * g2[i] +
                            slope[0, 5, i * each] * g3[i] + slope[0, 6, i * each] * g4[i] +
                            slope[0, 7, i * each] * g5[i]
                        )
                    # Near the ends, and for a matrix K, y′ comes from a window of the last records.
                    if is_matrix or n <= _WIDTH or n > steps - _WIDTH:
                        push(work)
                        wanted = first > 0 and (is_matrix or first == 1 or n == steps)
                        last = _WIDTH if n == steps else 2
                        for place in range(1 if first > 1 else 0, last if wanted else 0):
                            row = _SLOPE_ROW + place * _WIDTH * _RECORD
                            dy_out = grid[1, member, first + place]
                            mix(w[row:], work[_WINDOW:], basis, spare if is_matrix else dy_out)
                            if is_matrix:
                                times(inverse, spare, dy_out)

                if is_matrix:
                    mix(w, work[_KY:_RECORD], basis, Y)
                for i in range(size):
                    change = (
                        Y[i] if is_matrix else w[0, i * each] * Ky[i] + w[1, i * each] * g1[i] +
                        w[2, i * each] * g2[i] + w[3, i * each] * g3[i] + w[4, i * each] * g4[i] +
                        w[5, i * each] * g5[i]
                    )
                    d[i], d_lost[i] = add(d[i], change, d_lost[i])
        return end, -1, nfev
    # fmt: on

    return sys.modules["numba"].njit(march, nogil=True, **_OPTIONS)


# Results


class Solution:
    """The solution anywhere in the span: ``sol(x)`` is y, and ``sol.derivative(x)`` is y′.

    A number x gives shape ``(len(y0),)``, and a list gives ``(len(y0), len(x))``.
    """

    def __init__(self, problem: "_Problem", steps: int, plan: _Plan | None) -> None:
        self._problem, self._steps, self._plan = problem, steps, plan
        self._keep = self._records = np.empty(0)

    def __call__(self, x: Any) -> Array:
        return self._at(x)[0]

    def derivative(self, x: Any) -> Array:
        return self._at(x)[1]

    def _at(self, x: Any) -> Array:
        values = self._values(self._problem.points("x", x))
        values = values if self._problem.many else values[:, 0]
        return values if np.ndim(x) else values[..., 0]

    def _locate(self, x: Array, plan: _Plan) -> tuple[Array, Array]:
        """Return the step that ends each point's interval, and the first step of its window."""
        position = ((x - self._problem.x0) / plan.h).astype(float)
        n = np.clip(np.ceil(position - 1e-7), 1, self._steps).astype(np.int64)
        return n, np.clip(n - (plan.width - 1) // 2, 1, self._steps - plan.width + 1)

    def _values(self, x: Array) -> Array:
        """Return y and y′, with axes derivative, initial value, component and point."""
        problem, plan = self._problem, self._plan
        initial = problem.initial[:2, ..., None]
        values = initial.repeat(len(x), axis=-1)
        if plan is not None:
            chunk = 1 + 4096 // (problem.members * problem.size + len(plan.nu))
            for k in range(0, len(x), chunk):
                values[..., k : k + chunk] = self._extend(x[k : k + chunk], plan).swapaxes(2, 3)
            values[..., x == problem.x0] = initial
        return values

    def _extend(self, x: Array, plan: _Plan) -> Array:
        """Solve y″ = −Ky + G exactly, from the end of each point's interval back to the point."""
        problem, h = self._problem, plan.h
        n, first = self._locate(x, plan)
        at = np.searchsorted(self._keep, first)
        window = self._records[:, at[:, None] + np.arange(plan.width)]
        window = window.reshape(*window.shape[:2], -1, window.shape[-1])
        end = self._records[:, at + n - first]
        dy = plan.derivative(n - first, window)
        G = plan.extension[n - first] @ window
        vectors = np.concatenate([dy[:, :, None], end[:, :, _KY, None], G], axis=2)

        theta = (x - np.where(n == self._steps, problem.x1, n * h + problem.x0)) / h
        back, middle, half = plan.flow(theta), plan.flow(theta + 0.5), plan.half
        cos, sin, versine = back[:, 0:1], back[:, 1:2], back[:, 2:3]
        once, twice = slice(1, G.shape[2] + 1), slice(2, G.shape[2] + 2)
        square = plan.arithmetic.array([(nu * nu).real for nu in plan.nu])
        on_G = middle[:, twice] - cos * half[twice] - sin * half[once]
        for_y = np.concatenate([sin * h, versine * (-h * h), on_G * (h * h)], axis=1)
        on_G = middle[:, once] - cos * half[once] + square * sin * half[twice]
        for_dy = np.concatenate([-square * versine, sin * -h, on_G * h], axis=1)
        return np.array([end[:, :, _Y] + plan.mix(for_y, vectors), dy + plan.mix(for_dy, vectors)])


@dataclass
class Result:
    """What `integrate` returns. From `integrate_many`, y and dy have a further first axis.

    Attributes
    ----------
    t, y, dy
        The output points, and y and y′ at them, each of shape ``(len(y0), len(t))``.
    nfev
        Every call of g: the start, and with a tolerance all the trial runs.
    steps, h
        The number of steps, and their signed length.
    sol
        The `Solution`, if `dense_output` was asked for.
    error_estimate
        With a tolerance, the estimated largest global error of y.
    success, message
        False only if a tolerance was not reached, and why.
    """

    t: Array
    y: Array
    dy: Array
    nfev: int
    steps: int
    h: Any
    sol: Any = None
    error_estimate: Any = None
    success: bool = True
    message: str = "The end of the span was reached."


# The arguments, checked


def _numbers(name: str, value: Any, arithmetic: _Doubles, *, real: bool = False) -> Array:
    try:
        array = arithmetic.array(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, or an array of numbers.") from None
    if not arithmetic.is_finite(array):
        raise InputError(f"{name} must be finite.")
    if real and arithmetic.is_complex(array):
        raise InputError(f"{name} must be real.")
    return array


def _real(name: str, value: Any, arithmetic: _Doubles) -> Any:
    if type(value) is float and arithmetic is _DOUBLES and math.isfinite(value):
        return value
    array = _numbers(name, value, arithmetic, real=True)
    if array.ndim:
        raise InputError(f"{name} must be one number.")
    return array.item()


def _count(name: str, value: Any) -> int:
    count = value if type(value) is int else _real(name, value, _DOUBLES)
    if isinstance(value, bool) or count < 1 or count != int(count):
        raise InputError(f"{name} must be a whole number from 1 up, not {value}.")
    return int(count)


@lru_cache(maxsize=32)
def _frequencies(*omega: float) -> _Stiffness:
    return _Stiffness(np.array(omega), _DOUBLES)


def _linear_part(omega: Any, K: Any, size: int, arithmetic: _Doubles) -> _Stiffness:
    if (omega is None) == (K is None):
        raise InputError("Give either omega, the frequency (0 if there is none), or a matrix K.")
    if type(omega) is float and arithmetic is _DOUBLES and math.isfinite(omega):
        return _frequencies(omega)
    if K is None:
        values = abs(_numbers("omega", omega, arithmetic, real=True).reshape(np.shape(omega) or 1))
        if values.shape not in ((1,), (size,)):
            raise InputError(
                f"omega has shape {values.shape}. Give one number, or one for each of the {size} "
                "components; a matrix goes in K."
            )
        values = values[:1] if (values == values[0]).all() else values
    else:
        if 500 * size**2 > _memory():
            raise InputError(f"The functions of K are dense, and {size} rows need too much memory.")
        values = _numbers("K", K.toarray() if hasattr(K, "toarray") else K, arithmetic, real=True)
        if values.shape != (size, size):
            raise InputError(f"K has shape {values.shape}, but y0 needs {(size, size)}.")
    if arithmetic is _DOUBLES and values.ndim == 1 and len(values) <= 100:
        return _frequencies(*values.tolist())
    return _Stiffness(values, arithmetic)


def _is_in_place(g: Any, extra: int) -> bool:
    """Tell g(x, y, *args) from g(x, y, out, *args), and refuse any other signature."""
    if not callable(g):
        raise InputError("g must be a function g(x, y).")
    code = getattr(g, "__code__", None)
    if code and code.co_argcount == 2 + extra and not hasattr(g, "__self__"):
        return False
    if code and hasattr(g, "py_func") and code.co_argcount == 3 + extra and not g.__defaults__:
        return True
    try:
        signature = inspect.signature(g, follow_wrapped=hasattr(g, "py_func"))
    except (TypeError, ValueError):  # some built-in functions have none
        return False
    for count in (2, 3):
        try:
            signature.bind(*range(count + extra))
        except TypeError:
            continue
        return count == 3
    raise InputError(
        f"g takes {signature}, but it is called as g(x, y, *args), or in place as "
        f"g(x, y, out, *args), and args has {extra} values."
    )


def _on_a_number(g: Any) -> Any:
    """Return a scalar problem's g for y as a vector, where g cannot take one, as math.sin can't."""
    return lambda x, y, *args: g(x, y[0], *args)


@lru_cache(maxsize=64)
def _compiled_on_a_number(g: Any) -> Any:
    return sys.modules["numba"].njit(_on_a_number(g))


class _Problem:
    """The equation and its initial values, one row for each, with the count of calls of g."""

    def __init__(
        self, g: Any, span: Any, initial: Any, omega: Any, K: Any, args: Any, many: bool
    ) -> None:
        arithmetic = self.arithmetic = _arithmetic_of(span, *initial, omega, K)
        try:
            x0, x1 = span
        except (TypeError, ValueError):
            raise InputError("span must be a pair (x0, x1).") from None
        self.x0, self.x1 = _real("span", x0, arithmetic), _real("span", x1, arithmetic)
        if not isinstance(args, (tuple, list)) and args is not None:
            raise InputError("args must be a tuple. Write one value as args=(value,).")
        self.args, self.many, self.nfev = tuple(args or ()), many, 0
        self.form = "in place" if _is_in_place(g, len(self.args)) else "array"
        self.g = g if arithmetic is _DOUBLES else getattr(g, "py_func", g)
        self._read_initial_values(initial[:2] if initial[2] is None else initial)
        self.stiffness = _linear_part(omega, K, self.size, arithmetic)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out g, which may not pickle. Only a `Solution` is pickled, and it needs no g."""
        return vars(self) | {"g": None, "args": ()}

    def _read_initial_values(self, values: tuple[Any, ...]) -> None:
        """Stack y0, dy0 and perhaps y1, with further axes for the run and the component."""
        try:
            initial = _numbers("y0", values, self.arithmetic)
        except InputError:  # find which is at fault
            names = ("y0", "dy0", "y1")[: len(values)]
            arrays = [_numbers(*x, self.arithmetic) for x in zip(names, values, strict=True)]
            shape = arrays[0].shape
            for name, x in zip(names, arrays, strict=True):
                if x.shape != shape and not x.size == arrays[0].size == 1:
                    raise InputError(f"{name} has shape {x.shape}, but y0 has {shape}.") from None
            initial = np.array([x.reshape(shape) for x in arrays])
        if not initial.size or initial.ndim - self.many not in (1, 2):
            wanted = "a row for each run" if self.many else "a vector; integrate_many takes several"
            raise InputError(f"y0 has shape {initial.shape[1:]}. Give {wanted}.")
        self.initial = initial.reshape(len(values), initial.shape[1] if self.many else 1, -1)
        _, self.members, self.size = self.initial.shape
        self.is_scalar, self.has_y1 = initial.ndim - self.many == 1, len(values) > 2

    def not_finite(self, x: Any, member: int) -> FloatingPointError:
        where = f", from initial value {member}" if self.many else ""
        return FloatingPointError(
            f"g or the solution is not finite in the step at x = {float(x):.10g}{where}. "
            "Either g is singular there, or the step is too long to be stable."
        )

    def points(self, name: str, x: Any) -> Array:
        points = np.atleast_1d(_numbers(name, x, self.arithmetic, real=True))
        low, high = sorted((self.x0, self.x1))
        slack = 4 * self.arithmetic.eps * max(abs(low), abs(high))
        if points.ndim > 1 or (points < low - slack).any() or (points > high + slack).any():
            raise InputError(f"{name} must be a list of points from {low} to {high}.")
        return points

    def begin(self) -> None:
        """Call g at the first point, which shows whether its values fit and are complex."""
        value = self._first_in_place() if self.form == "in place" else self._first_returned()
        value = self._checked(self.x0, value)
        if not self.arithmetic.is_finite(value):
            raise self.not_finite(self.x0, 0)
        self.g0 = value.astype(self.initial.dtype)

    def _first_returned(self) -> Any:
        y, is_compiled = self.initial[0, 0], hasattr(self.g, "py_func")
        try:
            value = self.g(self.x0, y.copy(), *self.args)
        except Exception as error:
            if not self.is_scalar or type(error).__name__ not in ("TypeError", "TypingError"):
                raise
            self.g = (_compiled_on_a_number if is_compiled else _on_a_number)(self.g)
            self.nfev += not is_compiled
            value = self.g(self.x0, y.copy(), *self.args)
        self.nfev += 1
        self.form = "array" if hasattr(value, "__len__") else "number"
        if isinstance(value, tuple) and len(set(map(type, value))) > 1:
            self.form = "mixed tuple"
        return value

    def _first_in_place(self) -> Array:
        # Numba checks no index, so a g for more components must find spare room to show in.
        room = np.full((2, 2 * self.size + 64), math.nan, self.initial.dtype)
        (y, value), spare = room[:, : self.size], room[1, self.size :]
        y[:], spare[:] = self.initial[0, 0], math.e
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", np.exceptions.ComplexWarning)
                self.nfev += 1
                self.g(self.x0, y, value, *self.args)
        except Exception as error:
            kind = type(error).__name__  # how Python, NumPy and Numba refuse a complex value
            if kind not in ("TypeError", "ComplexWarning", "TypingError") or y.dtype != float:
                raise
            self.nfev -= kind == "TypingError"
            self.initial = self.initial.astype(complex)
            return self._first_in_place()
        if np.count_nonzero(spare != math.e):
            raise InputError(f"g writes past the end of out, which like y has length {self.size}.")
        if np.count_nonzero(value != value):
            raise InputError(
                f"g takes {3 + len(self.args)} arguments, so it is called in place as "
                f"g(x, y, out, *args), but at x = {self.x0} it left out unset or NaN. "
                "Set all of out, or pass what is missing in args. g cannot depend on y'."
            )
        return value

    def evaluate(self, x: Any, y: Array) -> Array:
        """Return g(x, y). g may change y, and its next call may change the array returned."""
        self.nfev += 1
        if self.form == "in place":
            value = np.zeros_like(y)
            self.g(x, y, value, *self.args)
            return value
        value = self.g(x, y, *self.args)
        if type(value) is np.ndarray and value.dtype is y.dtype and value.shape == y.shape:
            return value
        value = self._checked(x, value)
        if self.initial.dtype != y.dtype:
            raise _TurnedComplex
        return value

    def _checked(self, x: Any, value: Any) -> Array:
        try:
            array = self.arithmetic.array(value)
        except (TypeError, ValueError):
            kind = type(value).__name__
            raise InputError(f"g must return numbers, but gave a {kind} at x = {x}.") from None
        if array.shape != (self.size,):
            if array.ndim or self.size > 1:
                raise InputError(
                    f"g returned shape {array.shape} at x = {x}, but y has shape {(self.size,)}. "
                    "Return one value for each component."
                )
            array = array.reshape(1)
        if array.dtype.kind == "c" and self.initial.dtype.kind == "f":
            self.initial = self.initial.astype(complex)
        return array


# One run with a given number of steps


def _steps_of_length(x0: Any, x1: Any, h: Any) -> tuple[int, bool]:
    """Return the fewest equal steps no longer than h, but for rounding, and if they are as long."""
    if h == 0 or (h < 0 < x1 - x0):
        raise InputError("h must be positive. For a backward run, give a span with x1 < x0.")
    ratio = min(float(abs((x1 - x0) / h)), 1e30)
    slack = 1e-12 * ratio + 1e-15 * float(min(max(abs(x0), abs(x1)) / abs(h), 1e12))
    if abs(ratio - round(ratio)) <= slack:
        return max(round(ratio), 1), True
    return math.ceil(ratio), False


@cache
def _memory() -> float:
    """Return the bytes of physical memory, or a guess where the system does not tell."""
    sysconf: Any = getattr(os, "sysconf", None)
    return float(sysconf("SC_PHYS_PAGES") * sysconf("SC_PAGE_SIZE")) if sysconf else 2.0**40


def _allocate(problem: _Problem, steps: int, on_grid: bool, keep: Array | None) -> _Output:
    """Return room for y and y′ on the grid, and for the records of `keep`, or of every step."""
    members, size, dtype = problem.members, problem.size, problem.initial.dtype
    points, kept = (steps + 1) * on_grid, steps if keep is None else len(keep)
    each = dtype.itemsize if problem.arithmetic is _DOUBLES else 200
    needed = ((2 * points + kept * _RECORD) * members * size + points + kept) * each
    try:
        if needed > _memory():
            raise MemoryError
        grid = np.empty((2, members, points, size), dtype)
        records = np.empty((members, kept, _RECORD, size), dtype)
    except MemoryError:
        raise InputError(
            f"{steps:.3g} steps need {needed / 2**30:.3g} GiB of memory, which is too much. "
            "Take fewer steps, or save only some points with t_eval and no dense_output."
        ) from None
    return _Output(grid, np.arange(1, steps + 1) if keep is None else keep, records)


def _fill(problem: _Problem, h: Any, steps: int, on_grid: bool, keep: Array | None) -> _Output:
    output = _allocate(problem, steps, on_grid, keep)
    if not problem.nfev:
        dtype = problem.initial.dtype
        problem.begin()
        if problem.initial.dtype != dtype:
            output = _allocate(problem, steps, on_grid, keep)
    if hasattr(problem.g, "py_func"):
        _march_compiled(problem, h, steps, output)
        return output
    plan = problem.stiffness.plan(h)
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # the run stops at such a value
            for member in range(problem.members):
                _march(problem, plan, steps, member, output)
    except _TurnedComplex:
        return _fill(problem, h, steps, on_grid, keep)
    return output


_NO_STEPS = np.empty(0, np.int64)


def _run(problem: _Problem, steps: int, t_eval: Array | None, dense_output: bool) -> Result:
    x0, x1 = problem.x0, problem.x1
    spacing = max(abs(x0), abs(x1)) * problem.arithmetic.eps + problem.arithmetic.tiny
    if steps > 2**53 or steps * spacing > abs(x1 - x0):
        raise InputError("There are too many steps to tell their points apart. Take fewer steps.")
    h = (x1 - x0) / steps
    if steps < _width(problem.arithmetic):
        return _short_run(problem, h, steps, t_eval, dense_output)
    if t_eval is None and not dense_output:
        output, sol = _fill(problem, h, steps, True, _NO_STEPS), None
    else:
        plan = problem.stiffness.plan(h)
        sol, keep = Solution(problem, steps, plan), None
        if t_eval is not None and not dense_output:
            keep = np.unique(np.unique(sol._locate(t_eval, plan)[1])[:, None] + range(plan.width))
        output = _fill(problem, h, steps, t_eval is None, keep)
        sol._keep, sol._records = output.keep, output.records
        if t_eval is not None:
            y, dy = sol._values(t_eval)
            return Result(t_eval, y, dy, 0, steps, h, sol if dense_output else None)
    t = np.arange(steps + 1.0) * h + x0
    t[-1] = x1
    if problem.has_y1:
        output.grid[0, :, 1] = problem.initial[2]
    y, dy = output.grid.swapaxes(2, 3)
    return Result(t, y, dy, 0, steps, h, sol)


def _short_run(
    problem: _Problem, h: Any, steps: int, t_eval: Array | None, dense_output: bool
) -> Result:
    """Too few steps for the continuous extension: take all but y on the grid from a finer run."""
    y = _fill(problem, h, steps, True, _NO_STEPS).grid[0] if t_eval is None else None
    parts = -(-_width(problem.arithmetic) // steps)
    while problem.stiffness.hazard(float(h) / parts)[0] < _NEAR:
        parts += 1
    problem.initial, problem.has_y1 = problem.initial[:2], False
    result = _run(problem, steps * parts, t_eval, dense_output)
    result.steps, result.h = steps, h
    if y is not None:
        result.t, result.dy = result.t[::parts], result.dy[..., ::parts]
        result.y = y.swapaxes(1, 2).astype(result.dy.dtype)
    return result


# The step for a tolerance

_MOST_GAIN = 40  # a run is never taken to be more than this much better than the one before
_RATIO = 1.5  # of the steps of two runs, so that the gain stays near that
_CHANCE = 300  # two runs are not taken to agree this much better than their errors by chance
_SPREAD = np.arange(1, 49) * (math.sqrt(5) - 1) / 2 % 1  # points in [0, 1] that no grid favours


def _difference(coarse: Result, fine: Result, on_grid: bool, spread: Array) -> Array:
    """Return the largest difference between two runs, for each initial value and component."""
    common = math.gcd(coarse.steps, fine.steps)
    strides = (coarse.steps // common, fine.steps // common) if on_grid else (1, 1)
    difference = abs(coarse.y[..., :: strides[0]] - fine.y[..., :: strides[1]]).max(axis=-1)
    if fine.sol is None:
        return difference
    between = abs(coarse.sol._values(spread)[0] - fine.sol._values(spread)[0])
    return np.maximum(difference, between.max(axis=-1))


def _more_steps(steps: int, factor: float, limit: int) -> int:
    """Return about `factor` times the steps, on a grid that shares many points with theirs."""
    parts = max(k for k in range(1, 7) if steps % k == 0)
    return steps // parts * min(math.ceil(factor * parts - 1e-9), limit * parts // steps)


def _observed_order(fall: float, first: float, second: float) -> float:
    """Return the q of an error h^q whose differences fall so, with these two ratios of steps."""
    orders = np.arange(10, 10 * max(_ORDER, 1) + 1) / 10
    falls = (first**orders - 1) / (1 - second**-orders)
    return float(np.interp(math.log(fall), np.log(falls), orders))


class _Estimate:
    """The global error of a run, from its difference to the run before.

    That difference is about the earlier run's error, which falls as h^q. But where g is not smooth,
    two runs often agree by chance. So q is the lesser of the last two orders observed: 1 until
    there are two, and at most 2 unless both are near the method's. And the difference before this
    one must agree, unless this one is far too small for chance. `noise` stands for rounding.
    """

    def __init__(
        self, difference: Array, ratio: float, goal: Array, noise: Array, earlier: Any
    ) -> None:
        self.difference, self.ratio, self.order = difference, ratio, 1.0
        excess, trusted = float(max((difference / goal).max(), 1e-100)), 1.0
        if earlier is not None:
            fall = float(max((earlier.difference / goal).max(), 1e-100)) / excess
            self.order = _observed_order(fall, earlier.ratio, ratio)
            trusted = min(self.order, earlier.order)
        is_smooth = trusted >= 0.75 * _ORDER
        trusted, margin = (trusted, 0.7) if is_smooth else (min(trusted, 2), 0.4)
        self.error = difference / (min(ratio**trusted, _MOST_GAIN) - 1) + noise
        self.is_met = (difference * _CHANCE + noise <= goal).all()
        if earlier is not None and not self.is_met:
            foreseen = earlier.difference / ((earlier.ratio**trusted - 1) * ratio**trusted)
            self.error = np.maximum(self.error, np.minimum(foreseen, difference * _CHANCE))
            self.is_met = (self.error - noise <= margin * (goal - noise)).all()
        self.is_met |= (difference <= noise).all()
        self.is_stalled = earlier and self.order == 1 and difference.max() <= 1e4 * noise.max()
        # How many times the steps would leave a third of the error allowed.
        self.factor = min(3 * excess / (ratio**self.order - 1), 1e100) ** (1 / self.order)

    def next_factor(self) -> float:
        """Aim for one run short of the goal, so that the last two are close."""
        return min(max(self.factor / _RATIO, _RATIO), 8 if self.order > 2 else 3)


def _stable_run(
    problem: _Problem, steps: int, limit: int, t_eval: Array | None, dense_output: bool
) -> Result:
    """Run, with more steps if need be. An unstable step fails soon, and a singularity late."""
    while True:
        nfev = problem.nfev
        try:
            return _run(problem, steps, t_eval, dense_output)
        except ArithmeticError:
            spent, steps = (problem.nfev - nfev) / problem.members, 4 * steps
            if not hasattr(problem, "g0") or spent > 5000 * _STAGES or 2 * steps > limit:
                raise


def _run_to_tolerance(
    problem: _Problem, rtol: Any, atol: Any, max_steps: Any, t_eval: Array | None, dense: bool
) -> Result:
    """Run with ever more steps, until the estimate is small enough or cannot become so."""
    length = problem.x1 - problem.x0
    phase = float(abs(length)) * problem.stiffness.fastest
    steps = 4 * math.ceil(max(2 * phase / _SAFE_NU, 16) / 4)
    limit = max(2**20, 64 * steps) if max_steps is None else _count("max_steps", max_steps)
    if 2 * steps > limit:
        raise InputError(f"max_steps must be at least {2 * steps} for this span and frequency.")
    offset = min(abs(problem.x0), abs(problem.x1)) / 2  # far from 0, x itself is rounded
    spread = _SPREAD * length + problem.x0
    points = None if t_eval is None else np.concatenate([t_eval, spread])

    estimate: _Estimate | None = None
    fine, factor = _stable_run(problem, steps, limit, points, dense), float(_RATIO)
    while True:
        coarse, earlier = fine, estimate
        fine = _stable_run(problem, _more_steps(coarse.steps, factor, limit), limit, points, dense)
        size = abs(fine.y).max(axis=-1)
        allowed = size.max(axis=-1, keepdims=True) * rtol if atol is None else size * rtol + atol
        noise = (size * (4 + phase) + abs(fine.dy).max(axis=-1) * offset) * problem.arithmetic.eps
        goal = np.maximum(allowed, 2 * noise)
        goal[goal == 0] = math.inf  # a component that is 0 throughout
        difference = _difference(coarse, fine, t_eval is None, spread)
        estimate = _Estimate(difference, fine.steps / coarse.steps, goal, noise, earlier)
        if estimate.is_met or estimate.is_stalled:
            reason = "" if (estimate.error <= allowed).all() else "rounding errors are larger"
            break
        # A solution that is resolved, and still far off, shows a g that is not smooth.
        resolved = fine.steps > 10**4 and difference.max() < 1e-3 * size.max()
        hopeless = earlier and resolved and fine.steps * estimate.factor > 100 * limit
        if hopeless or _more_steps(fine.steps, _RATIO, limit) < _RATIO * fine.steps:
            reason = f"it needs more than max_steps={limit} steps"
            break
        factor = estimate.next_factor() if earlier else _RATIO

    if t_eval is not None:
        fine.t, fine.y, fine.dy = t_eval, fine.y[..., : len(t_eval)], fine.dy[..., : len(t_eval)]
    fine.error_estimate = estimate.error.max()
    if reason:
        fine.success = False
        fine.message = (
            f"The tolerance cannot be reached: {reason}. "
            f"The error is about {float(fine.error_estimate):.2g}, with {fine.steps} steps."
        )
        _warn(fine.message)
    return fine


# A shortcut for further calls with a compiled g, as the checks take longer than a short run

_SHORT = 10**5  # steps times components; beside more, the checks take no time
_PLAIN = {float, int, np.float64}

# For each g, a shortcut and what it was made for. It is taken out of here while it runs, so that no
# two threads share its arrays.
_SHORTCUTS: dict[Any, tuple[Callable[..., Result | None], Any]] = {}


def _types(args: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the types of args, with None for an integer that is no int64 to Numba."""
    return tuple([None if type(x) is int and x.bit_length() > 63 else type(x) for x in args])


def _remember(g: Any, problem: _Problem, steps: int) -> None:
    """Keep a shortcut for a g that has passed every check, unless it has one that fits."""
    types = _types(problem.args)
    made_for = problem.size, problem.is_scalar, types
    if (kept := _SHORTCUTS.get(g)) and kept[1] == made_for:
        return
    plain = _PLAIN.issuperset(types) and problem.initial.dtype == float
    if plain and problem.stiffness.values.shape == (1,) and 0 < steps * problem.size <= _SHORT:
        if len(_SHORTCUTS) >= 64:
            _SHORTCUTS.clear()
        _SHORTCUTS[g] = _shortcut(problem), made_for


def _entry(function: Any, *sample: Any) -> Any:
    """Return a Numba function's code for the sample's types. A call of it checks no type."""
    return function.compile(tuple(map(sys.modules["numba"].typeof, sample)))


def _shortcut(problem: _Problem) -> Callable[..., Result | None]:
    """Return this problem's run for other plain numbers: real y, one ω, and the whole grid."""
    size, types = problem.size, _types(problem.args)
    constants, weights, squares, scratch = _empty_tables()
    room, initial = np.zeros(_room(size)), np.empty((2, 1, size))
    stacked = initial[:, 0, 0] if problem.is_scalar else initial[:, 0]
    shape, nothing, no_records = stacked.shape, np.empty(0), np.empty((1, 0, _RECORD, size))
    plan = _entry(_compiled_plan(), 0.0, 0.0, 0.0, nothing, constants, weights, squares, scratch)
    march = _entry(  # no_records stands in for the grid too
        _compile(problem.g, problem.form, size),
        0.0, 0.0, 0, constants, weights, squares, _NO_MATRIX, _NO_MATRIX, _NO_MATRIX,
        0, 1, room, initial, nothing, no_records, _NO_STEPS, no_records, problem.args,
    )  # fmt: skip

    def run(span: Any, y0: Any, dy0: Any, omega: Any, steps: Any, h: Any, args: Any) -> Any:
        """Return the result, or None if anything is amiss, for the usual way to report."""
        if type(span) not in (tuple, list) or type(args) is not tuple:
            return None
        try:
            x0, x1 = span
            if not (type(x0) in _PLAIN and type(x1) in _PLAIN and type(omega) in _PLAIN):
                return None
            x0, x1, omega = float(x0), float(x1), float(omega)
            if steps is None and type(h) in _PLAIN:
                steps, h = _steps_of_length(x0, x1, float(h))[0], None
            if type(steps) is not int or h is not None:
                return None
            given, h = np.array((y0, dy0)), (x1 - x0) / steps
        except (TypeError, ValueError, ArithmeticError):
            return None
        nu = abs(omega * h)
        if not (
            given.shape == shape
            and given.dtype.char in "dl"
            and (_types(args) if args else ()) == types
            and _WIDTH <= steps <= _SHORT / size
            and abs(h) > 1e-15 * (abs(x0) + abs(x1)) + 1e-300
            and (nu < _SAFE_NU or (nu < 1000 and abs(nu - _nearest_hazard(nu)) >= _NEAR))
        ):
            return None
        stacked[...], t, grid = given, np.empty(steps + 1), np.empty((2, 1, steps + 1, size))
        plan(x0, h, omega, t, constants, weights, squares, scratch)
        _, failed, nfev = march(
            x0, x1, steps, constants, weights, squares, _NO_MATRIX, _NO_MATRIX, _NO_MATRIX,
            0, 1, room, initial, nothing, grid, _NO_STEPS, no_records, args,
        )  # fmt: skip
        t[-1] = x1
        return Result(t, grid[0, 0].T, grid[1, 0].T, nfev, steps, h) if failed < 0 else None

    return run


# The interface


def integrate(
    g: Callable[..., Any],
    span: Any,
    y0: Any,
    dy0: Any,
    *,
    omega: Any = None,
    K: Any = None,
    steps: int | None = None,
    h: Any = None,
    rtol: Any = None,
    atol: Any = None,
    max_steps: int | None = None,
    y1: Any = None,
    t_eval: Any = None,
    dense_output: bool = False,
    args: Any = (),
) -> Result:
    """Solve y″ = −ω²y + g(x, y), or y″ = −Ky + g(x, y), with equal steps.

    Parameters
    ----------
    g
        ``g(x, y, *args)`` returns the perturbation, or ``g(x, y, out, *args)`` writes it to `out`.
    span
        The pair (x0, x1). The run goes backward if x1 < x0.
    y0, dy0
        y and y′ at x0: numbers or vectors, real or complex.
    omega, K
        One of: the frequency, one frequency for each component, or a real square matrix.
    steps, h
        The number of steps, or their greatest length. Give one of these, or a tolerance.
    rtol, atol, max_steps
        Choose the step so that each component's global error is below atol + rtol max|y|.
    y1
        y at x0 + h, in place of the starting step.
    t_eval
        The points to return. By default, the whole grid.
    dense_output
        Whether to return `sol`, the solution at any point.
    args
        Further arguments of g.

    Raises
    ------
    InputError
        If an argument is wrong, or the method fails at this step. Near such a step it warns.
    ArithmeticError
        If a value is not finite.
    """
    plain = K is rtol is atol is max_steps is y1 is t_eval is None and not dense_output
    plain = plain and hasattr(g, "py_func")
    if plain and (kept := _SHORTCUTS.pop(g, None)):
        result = kept[0](span, y0, dy0, omega, steps, h, args)
        _SHORTCUTS[g] = kept
        if result is not None:
            return result
    problem = _Problem(g, span, (y0, dy0, y1), omega, K, args, many=False)
    result = _solve(problem, steps, h, rtol, atol, max_steps, t_eval, dense_output)
    if plain:
        _remember(g, problem, result.steps)
    result.y, result.dy = result.y[0], result.dy[0]
    return result


def integrate_many(
    g: Callable[..., Any],
    span: Any,
    y0: Any,
    dy0: Any,
    *,
    omega: Any = None,
    K: Any = None,
    steps: int | None = None,
    h: Any = None,
    rtol: Any = None,
    atol: Any = None,
    max_steps: int | None = None,
    y1: Any = None,
    t_eval: Any = None,
    dense_output: bool = False,
    args: Any = (),
) -> Result:
    """Do as `integrate`, on one grid, for each row of y0 and dy0.

    y and dy have shape ``(runs, components, len(t))``. With a Numba g, the runs share all cores.
    """
    problem = _Problem(g, span, (y0, dy0, y1), omega, K, args, many=True)
    return _solve(problem, steps, h, rtol, atol, max_steps, t_eval, dense_output)


def _solve(
    problem: _Problem,
    steps: Any,
    h: Any,
    rtol: Any,
    atol: Any,
    max_steps: Any,
    t_eval: Any,
    dense_output: bool,
) -> Result:
    by_tolerance, length = rtol is not None or atol is not None, problem.x1 - problem.x0
    if (steps is not None) + (h is not None) + by_tolerance != 1:
        raise InputError("Give exactly one of steps, h, or a tolerance (rtol, atol or both).")
    if not abs(length) < math.inf:
        raise InputError("span is too long: x1 - x0 must be finite.")
    if problem.stiffness.fastest * abs(length) * problem.arithmetic.eps > 1:
        raise InputError(
            "omega is too large for this span: the phase would have no correct digit. "
            "Shorten the span, or use mpmath numbers."
        )
    if by_tolerance:
        rtol, atol = _tolerances(problem, rtol, atol)
    elif max_steps is not None:
        raise InputError("max_steps goes with rtol and atol. Leave it out, as the step is given.")
    elif h is None:
        steps = _count("steps", steps)
    else:
        steps, divides = _steps_of_length(problem.x0, problem.x1, _real("h", h, problem.arithmetic))
        if problem.has_y1 and not divides:
            raise InputError("h does not divide the span, so y1 would be off the grid. Give steps.")
    t_eval = None if t_eval is None else problem.points("t_eval", t_eval).copy()

    if length == 0:
        t = problem.points("span", problem.x0) if t_eval is None else t_eval
        sol, estimate = Solution(problem, 0, None), 0.0 if by_tolerance else None
        y, dy = sol._values(t)
        return Result(t, y, dy, 0, 0, length, sol if dense_output else None, estimate)
    if by_tolerance:
        result = _run_to_tolerance(problem, rtol, atol, max_steps, t_eval, dense_output)
    else:
        problem.stiffness.check_step(float(length), min(steps, 2**63))
        result = _run(problem, steps, t_eval, dense_output)
    result.nfev = problem.nfev
    return result


def _tolerances(problem: _Problem, rtol: Any, atol: Any) -> tuple[Any, Any]:
    if problem.has_y1:
        raise InputError("y1 belongs to one step size. Give steps or h with it, not a tolerance.")
    rtol = _real("rtol", 0.0 if rtol is None else rtol, problem.arithmetic)
    absolute = _numbers("atol", 0 if atol is None else atol, problem.arithmetic, real=True)
    if absolute.shape not in ((), (1,), (problem.size,)):
        raise InputError("atol must be one number, or one for each component.")
    if rtol < 0 or (absolute < 0).any() or (rtol == 0 and (absolute == 0).any()):
        raise InputError("rtol and atol must not be negative, and one of them must be positive.")
    return rtol, None if atol is None else absolute
