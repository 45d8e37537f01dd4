"""Levenberg–Marquardt with geodesic acceleration (Transtrum and Sethna, arXiv:1201.5885).

Order conditions make long curved valleys. The acceleration bends each step along the valley, at
the price of one more residual. SciPy's `least_squares` has no such step.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from atsh_derive.derivation.numerical.forest import Array

_PROBE = 0.1  # the fraction of a step at which its curvature is measured
_LARGEST_BEND = 0.75  # of the acceleration, relative to the velocity
_WINDOW = 25  # the iterations over which progress is judged


def minimise(
    residual: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    x: Array,
    *,
    iterations: int,
    gain: float,
    damping: float = 1e-3,
) -> Array:
    """Return a local minimiser of |residual(x)|², starting from `x`.

    The search ends early once 25 iterations lower the sum by less than the fraction `gain`.
    """
    r = residual(x)
    costs = [r @ r]
    identity = np.eye(len(x))
    for _ in range(iterations):
        J = jacobian(x)
        normal, gradient = J.T @ J, J.T @ r
        while True:
            if not damping < 1e12:
                return x
            factor, failed = dpotrf(normal + damping * identity)
            if not failed:
                velocity = -dpotrs(factor, gradient)[0]
                slope = (residual(x + _PROBE * velocity) - r) / _PROBE
                bend = -dpotrs(factor, J.T @ (slope - J @ velocity))[0] * (2 / _PROBE)
                if bend @ bend <= _LARGEST_BEND**2 * (velocity @ velocity):
                    trial = x + velocity + bend / 2
                    r_trial = residual(trial)
                    if r_trial @ r_trial < costs[-1]:
                        break
            damping *= 3
        x, r, damping = trial, r_trial, max(damping / 4, 1e-30)
        costs.append(r @ r)
        if len(costs) > _WINDOW and costs[-1] > (1 - gain) * costs[-1 - _WINDOW]:
            break
    return x
