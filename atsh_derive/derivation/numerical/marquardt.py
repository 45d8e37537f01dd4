"""Levenberg–Marquardt with geodesic acceleration (Transtrum and Sethna, arXiv:1201.5885).

Order conditions make long curved valleys. The acceleration bends each step along the valley, at
the price of one more residual, and a step that keeps its direction may climb a little. SciPy's
`least_squares` does neither.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from atsh_derive.derivation.numerical.forest import Array

_PROBE = 0.1  # the fraction of a step at which its curvature is measured
_LARGEST_BEND = 0.75  # of the acceleration, relative to the velocity
_WINDOW = 30  # the iterations over which progress is judged


def minimise(
    residual: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    x: Array,
    *,
    iterations: int,
    gain: float,
) -> Array:
    """Return a local minimiser of |residual(x)|², starting from `x`.

    The search ends early once 30 iterations lower the sum by less than the fraction `gain`.
    """
    r = residual(x)
    best, records = x, [r @ r]
    damping, heading, identity = 1e-3, np.zeros(len(x)), np.eye(len(x))
    for _ in range(iterations):
        J = jacobian(x)
        normal, gradient = J.T @ J, J.T @ r
        while True:
            if damping > 1e6 or not gradient.any():
                return best
            factor, failed = dpotrf(normal + damping * identity)
            if not failed:
                velocity = -dpotrs(factor, gradient)[0]
                slope = (residual(x + _PROBE * velocity) - r) / _PROBE
                bend = -dpotrs(factor, J.T @ (slope - J @ velocity))[0] * (2 / _PROBE)
                speed = np.linalg.norm(velocity)
                if np.linalg.norm(bend) <= _LARGEST_BEND * speed:
                    trial = x + velocity + bend / 2
                    r_trial = residual(trial)
                    cost, turn = r_trial @ r_trial, 1 - max(0, heading @ velocity / speed)
                    if cost < r @ r or turn * cost < records[-1]:
                        break
            damping *= 2
        x, r, heading, damping = trial, r_trial, velocity / speed, max(damping / 3, 1e-30)
        best = x if cost < records[-1] else best
        records.append(min(cost, records[-1]))
        if len(records) > _WINDOW and records[-1] > (1 - gain) * records[-1 - _WINDOW]:
            break
    return best
