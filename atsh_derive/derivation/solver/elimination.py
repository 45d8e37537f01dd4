"""Split a polynomial system into triangular ones, whose solutions together are all of its own.

A branch holds equations, polynomials known not to vanish, and the steps taken. An equation that
factors splits it, and so does a division: the divisor is non-zero on one side, zero on the other.
Whatever is free of unknowns is non-zero unless it vanishes identically: parameters are generic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from atsh_derive.algebra import Field
from atsh_derive.algebra.quotient import Polynomial, Quotient, variables
from atsh_derive.derivation.solver.blocks import first_block
from atsh_derive.derivation.solver.budget import Budget, TooLargeError


@dataclass(frozen=True)
class Step:
    """The generator `unknown` is a root of Σ coefficients[k] x^k, whose last one is not zero."""

    unknown: int
    coefficients: tuple[Polynomial, ...]


@dataclass(frozen=True)
class Branch:
    """`equations` are irreducible and `pending` ones not yet factored; all of them equal zero."""

    pending: tuple[Polynomial, ...]
    equations: tuple[Polynomial, ...] = ()
    nonzero: tuple[Polynomial, ...] = ()
    steps: tuple[Step, ...] = ()


class Elimination:
    """A depth-first search over branches, with counters that say how far it got.

    `ranks` gives each unknown, as the index of a generator, a rank; low ranks are solved for first.
    """

    def __init__(self, field: Field, ranks: dict[int, int], budget: Budget) -> None:
        self._field, self._ranks, self._budget = field, ranks, budget
        self.closed = 0
        self.deepest = Branch(())
        self.waiting: list[Branch] = []
        self.abandoned: list[TooLargeError] = []

    def run(
        self, equations: Sequence[Polynomial], nonzero: Sequence[Polynomial]
    ) -> Iterator[Branch]:
        """Yield each branch that has no equations left, the most general first."""
        factors = tuple(factor for p in nonzero for factor in self._factors(p, ()))
        self.waiting = [Branch(tuple(equations), nonzero=factors)]
        while self.waiting:
            self._budget.check()
            branch = self.waiting.pop()
            if len(branch.steps) > len(self.deepest.steps):
                self.deepest = branch
            if not branch.pending and not branch.equations:
                yield branch
                continue
            try:
                children = self._factor(branch) if branch.pending else self._eliminate(branch)
            except TooLargeError as error:
                self.abandoned.append(error)
                continue
            self.closed += not children
            self.waiting += reversed(children)

    def _unknowns(self, polynomial: Polynomial) -> set[int]:
        return self._ranks.keys() & variables(polynomial)

    def _vanishes(self, polynomial: Polynomial) -> bool:
        return self._field.is_zero(Quotient(self._field, polynomial))

    def _factors(self, polynomial: Polynomial, nonzero: Sequence[Polynomial]) -> list[Polynomial]:
        """Return the irreducible factors that may vanish, smallest first."""
        self._budget.check(polynomial)
        factors = (p / p.leading_coefficient() for p in self._factors_with_unknowns(polynomial))
        return sorted((p for p in factors if p not in nonzero), key=_size)

    def _factors_with_unknowns(self, polynomial: Polynomial) -> list[Polynomial]:
        if not (unknowns := self._unknowns(polynomial)):
            return []
        degrees = polynomial.degrees()
        if slopes := [polynomial.derivative(x) for x in unknowns if degrees[x] == 1]:
            # ax + b is irreducible but for gcd(a, b), which is far quicker to find than factors.
            content = polynomial.gcd(min(slopes, key=len))
            if content.is_one() or not self._unknowns(content):
                return [polynomial / content]
        return [p for p, _ in polynomial.factor()[1] if self._unknowns(p)]

    def _factor(self, branch: Branch) -> list[Branch]:
        """Factor the pending equations. If some split, branch on the one with the fewest terms."""
        equations, reducible = list(branch.equations), []
        for polynomial in branch.pending:
            if self._vanishes(polynomial):
                continue
            factors = self._factors(polynomial, branch.nonzero)
            if not factors:
                return []
            if len(factors) > 1:
                reducible.append((polynomial, factors))
            elif factors[0] not in equations:
                equations.append(factors[0])
        reducible = [pair for pair in reducible if not any(p in equations for p in pair[1])]
        if not reducible:
            return [replace(branch, pending=(), equations=tuple(equations))]
        reducible.sort(key=lambda pair: len(pair[0]))
        factors, others = reducible[0][1], tuple(pair[0] for pair in reducible[1:])
        # The largest factor is usually the general case; the small ones are special cases of it.
        return [
            Branch(others, (*equations, factor), (*branch.nonzero, *factors[:k]), branch.steps)
            for k, factor in reversed(list(enumerate(factors)))
        ]

    def _eliminate(self, branch: Branch) -> list[Branch]:
        """Take one unknown out of the other equations, or lower its degree in them."""
        if any(p in branch.nonzero for p in branch.equations):
            return []
        equation, x = self._pivot(branch)
        others = tuple(p for p in branch.equations if p is not equation)
        coefficients = _coefficients(equation, x)
        lead = coefficients[-1]
        tail = equation - lead * self._field.ring.gen(x) ** (len(coefficients) - 1)
        lead_is_zero = Branch((lead, tail), others, branch.nonzero, branch.steps)
        if self._vanishes(lead):
            return [lead_is_zero]
        assumed = self._factors(lead, branch.nonzero)
        general = self._divide(branch, equation, others, Step(x, coefficients), assumed)
        return general + [lead_is_zero] * bool(assumed)

    def _divide(
        self,
        branch: Branch,
        equation: Polynomial,
        others: Sequence[Polynomial],
        step: Step,
        assumed: Sequence[Polynomial],
    ) -> list[Branch]:
        x, linear = step.unknown, len(step.coefficients) == 2
        nonzero: list[Polynomial] = []
        for polynomial in (*branch.nonzero, *assumed):
            if polynomial.degrees()[x] < len(step.coefficients) - 1:
                nonzero += [polynomial] * (polynomial not in nonzero)
                continue
            remainder = self._remainder(polynomial, step)
            if self._vanishes(remainder):
                return []
            nonzero += self._factors(remainder, nonzero)
        pending = tuple(self._remainder(p, step) for p in others if p.degrees()[x] > 0)
        untouched = tuple(p for p in others if p.degrees()[x] == 0)
        if linear or not pending:
            return [Branch(pending, untouched, tuple(nonzero), (*branch.steps, step))]
        return [Branch(pending, (*untouched, equation), tuple(nonzero), branch.steps)]

    def _pivot(self, branch: Branch) -> tuple[Polynomial, int]:
        """Choose an equation and an unknown: a linear one if possible, from the first block."""
        equations = branch.equations
        unknowns = [self._unknowns(p) for p in equations]
        degrees = [p.degrees() for p in equations]
        for rows in (first_block(unknowns), range(len(equations))):
            linear = [(k, x) for k in rows for x in unknowns[k] if degrees[k][x] == 1]
            if linear:
                break
        else:
            # A fixed order of unknowns makes the degrees fall, so the divisions come to an end.
            x = min(set().union(*unknowns), key=lambda x: (self._ranks[x], x))
            holders = (p for p in equations if p.degrees()[x] > 0)
            return min(holders, key=lambda p: (p.degrees()[x], len(p))), x

        def cost(pivot: tuple[int, int]) -> tuple[int, ...]:
            k, x = pivot
            divisor = equations[k].derivative(x)
            return (
                self._ranks[x],
                len(self._unknowns(divisor)),
                len(divisor),
                len(equations[k]),
                k,
                x,
            )

        k, x = min(linear, key=cost)
        return equations[k], x

    def _remainder(self, polynomial: Polynomial, step: Step) -> Polynomial:
        """Return the pseudo-remainder of a polynomial by the step's."""
        *lower, lead = step.coefficients
        terms = list(_coefficients(polynomial, step.unknown))
        while len(terms) > len(lower):
            top = terms.pop()
            common = lead.gcd(top)
            scale, top = lead / common, top / common
            terms = [self._budget.product(term, scale) for term in terms]
            for k, coefficient in enumerate(lower, len(terms) - len(lower)):
                terms[k] -= self._budget.product(top, coefficient)
        x = self._field.ring.gen(step.unknown)
        return reduce(lambda total, term: total * x + term, reversed(terms))


def _size(polynomial: Polynomial) -> tuple[int, int]:
    return len(polynomial), int(polynomial.total_degree())


def _coefficients(polynomial: Polynomial, x: int) -> tuple[Polynomial, ...]:
    """Return the coefficients of x⁰, x¹, …"""
    generator, coefficients = polynomial.context().gen(x), []
    while not polynomial.is_zero():
        polynomial, coefficient = divmod(polynomial, generator)
        coefficients.append(coefficient)
    return tuple(coefficients)
