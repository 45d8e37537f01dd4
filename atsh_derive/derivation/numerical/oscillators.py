"""How each term of the local error adds up over a long run, measured on random oscillators.

Most of a local error averages out along an oscillation. What remains shifts the frequency, and
grows like x, or drains the energy, and grows like x². A norm of the error coefficients cannot tell
these parts apart, so the "global" objective weighs each tree by the error that it leaves behind in

    y″ = −y + g(x, y),    g = Σ_k u_k sin(w_k·y + κ_k x + θ_k),    y ∈ ℝ²,  u_k ∥ w_k.

The oscillators are the same in every search. Changing them changes what each recipe finds.
"""

from collections.abc import Iterator
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from atsh_derive.derivation.numerical.forest import Array, Forest

_COUNT = 96
_RIDGES = 3
_STEPS = 400
_OBSERVED = np.array([200, 290, 391, 394, 397, 400])


class Oscillator(NamedTuple):
    """The coefficients of g, a row for each k, the step, and (y, y′) at x = 0."""

    u: Array
    w: Array
    kappa: Array
    theta: Array
    h: Array
    start: Array


def _draw(number: int, step: float, order: int) -> Oscillator:
    """Draw a scalar, a coupled or a forced oscillator. One in four is weakly perturbed."""
    generator = np.random.default_rng(number)
    scalar, forced = number % 3 == 0, number % 3 == 2
    strength = 10 ** generator.uniform(-6, -2) if number % 4 == 3 else 1.0
    angles = generator.uniform(0, np.pi, _RIDGES + 2) * (not scalar)
    *directions, place, speed = np.column_stack([np.cos(angles), np.sin(angles)])
    wavenumbers = generator.uniform(0.4, 1.8, (_RIDGES, 1))
    stiffness = strength * generator.uniform(-1.2, 0.6, (_RIDGES, 1))
    return Oscillator(
        u=stiffness / wavenumbers * directions,
        w=wavenumbers * directions,
        kappa=forced * generator.uniform(0, 2.5) * np.eye(_RIDGES)[0],
        theta=generator.normal(0, 1.0, _RIDGES),
        # A weaker perturbation allows a longer step for the same error.
        h=np.array(step * generator.uniform(0.7, 1.3) * strength ** (-1 / max(order, 8))),
        start=np.concatenate([place, speed]) * generator.uniform(0.3, 0.9, 4),
    )


def _trajectories(oscillators: list[Oscillator]) -> Array:
    """Return [oscillator, step, y or y′, component, column]: the solution, then 4 variations."""
    u, w, kappa, theta, h, start = map(np.array, zip(*oscillators, strict=True))
    first = np.concatenate([start[:, :, None], np.tile(np.eye(4), (len(h), 1, 1))], axis=2)

    def rates(n: float, flat: Array) -> Array:
        y, dy = flat.reshape(-1, 2, 2, 5).swapaxes(0, 1)
        ridges = w @ y
        phase = ridges[:, :, :1] + (kappa * n * h[:, None] + theta)[:, :, None]
        forces = np.concatenate([np.sin(phase), np.cos(phase) * ridges[:, :, 1:]], axis=2)
        return (h[:, None, None] * np.hstack([dy, u.mT @ forces - y])).ravel()

    grid = np.arange(_STEPS + 1)
    run = solve_ivp(rates, (0, _STEPS), first.ravel(), "DOP853", grid, rtol=1e-8, atol=1e-8)
    return np.asarray(run.y.reshape(len(h), 2, 2, 5, -1).transpose(0, 4, 1, 2, 3))


def _influence(variations: Array) -> Array:
    """Return [component, n, observation]: the error that a unit defect in step n leaves behind."""
    # The defect starts the variation that is 0 at step n and 1 at step n + 1.
    started = np.linalg.inv(np.hstack([variations[:-1], variations[1:]]))[:, :, 2:]
    influence = np.einsum("mij,njk->knmi", variations[_OBSERVED], started)
    influence *= (np.arange(_STEPS)[:, None] < _OBSERVED)[:, :, None]
    return np.asarray(influence.reshape(2, _STEPS, -1))


def _differentials(forest: Forest, model: Oscillator, y: Array, dy: Array) -> tuple[Array, Array]:
    """Return G(t) and F(t), as [tree, component, step]."""
    phase = model.w @ y + np.outer(model.kappa, model.h * np.arange(_STEPS)) + model.theta[:, None]
    derivatives = np.array([np.sin(phase), np.cos(phase), -np.sin(phase), -np.cos(phase)])
    degrees = np.array([len(tree.children) for tree in forest.trees])
    products = np.ones((len(degrees), *phase.shape))  # Π w_k·F(tj), over the children
    projections = np.empty((len(degrees) + 1, *phase.shape))
    G, F = np.empty((2, len(degrees) + 1, *y.shape))
    G[0] = model.u.T @ derivatives[0]
    F[0], F[-1] = G[0] - y, dy
    projections[0], projections[-1] = model.w @ F[0], model.w @ dy + model.kappa[:, None]
    for level in forest.levels:
        here = level.places
        products[here] = products[level.stems] * projections[level.children]
        F[here] = G[here] = model.u.T @ (derivatives[degrees[here] % 4] * products[here])
        semi_tall = degrees[here] == 1
        F[here][semi_tall] -= F[level.children[semi_tall]]
        projections[here] = model.w @ F[here]
    return G[:-1], F[:-1]


def responses(
    forest: Forest, order: int, step: float, *, adapted: bool
) -> Iterator[tuple[float, Array]]:
    """Yield each oscillator's ν, and [tree, observation]: its error per unit residual of bᵀw(t).

    So that all oscillators count alike, the unit of each is the error that residuals r(t) of size
    1 and of random sign would cause, in the trees past the order.
    """
    every = Forest(forest.trees[-1].order, 0)
    rho = np.array([tree.order for tree in every.trees])
    scales = np.array([tree.alpha / factorial(tree.order - 2) for tree in every.trees])
    places = [forest.place_of(tree) for tree in every.trees]
    oscillators = [_draw(number, step, order) for number in range(_COUNT)]
    for model, states in zip(oscillators, _trajectories(oscillators), strict=True):
        G, F = _differentials(every, model, *states[:-1, :, :, 0].transpose(1, 2, 0))
        errors = np.tensordot(G if adapted else F, _influence(states[:, 0, :, 1:]))
        errors *= (scales * model.h**rho)[:, None]
        unit = np.linalg.norm((errors / (rho * (rho - 1))[:, None])[rho >= order + 2])
        merged = np.zeros((len(forest.trees), errors.shape[1]))
        np.add.at(merged, places, errors / unit)
        yield float(model.h), merged
