"""Back-substitution: the values of the unknowns in a triangular system."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from atsh_derive.algebra import Element, Field, simplify
from atsh_derive.derivation.solver.budget import Budget
from atsh_derive.derivation.solver.elimination import Branch


def back_substitute(
    base: Field, branch: Branch, budget: Budget, unsolved: list[sp.Expr]
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield each real solution that square roots express; other polynomials go to `unsolved`."""

    def descend(depth: int, known: Mapping[int, sp.Expr]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        images = [known.get(k, x) for k, x in enumerate(base.generators)]
        field = Field([*base.generators, *images])
        values = [field(x) for x in images]
        solved = [step.unknown for step in branch.steps]
        for k in reversed(range(depth)):
            budget.check()
            step = branch.steps[k]
            coefficients = [field.evaluate(p, values) for p in step.coefficients]
            if field.is_zero(coefficients[-1]):
                return
            if len(coefficients) > 2:
                so_far = {x: field.to_sympy(values[x]) for x in solved[k + 1 :]}
                for root in _roots(field, coefficients, base.generators[step.unknown], unsolved):
                    yield from descend(k, so_far | {step.unknown: root})
                return
            values[step.unknown] = -coefficients[0] / coefficients[1]
        # With roots in it, a polynomial that the branch excludes may vanish after all.
        has_roots = any(x.is_Pow for x in field.generators) or bool(known)
        if not has_roots or not any(
            field.is_zero(field.evaluate(p, values)) for p in branch.nonzero
        ):
            yield {
                base.generators[x]: sp.S.Zero
                if field.is_zero(values[x])
                else field.to_sympy(values[x])
                for x in solved
            }

    return descend(len(branch.steps), {})


def _roots(
    field: Field, coefficients: Sequence[Element], x: sp.Symbol, unsolved: list[sp.Expr]
) -> Iterator[sp.Expr]:
    numerator = sum((a * field(x) ** k for k, a in enumerate(coefficients)), field(0)).num
    for factor, _ in numerator.factor()[1]:
        polynomial = field.expanded(factor)
        if not polynomial.has(x):
            continue
        a = sp.Poly(polynomial, x).all_coeffs()
        if len(a) <= 3:
            yield from _quadratic_roots(a)
        elif len(a) == 5 and a[1] == a[3] == 0:
            for square in _quadratic_roots(a[::2]):
                yield from _quadratic_roots([sp.S.One, sp.S.Zero, -square])
        elif not all(k.is_Rational for k in a) or sp.Poly(a, x).count_roots():
            unsolved.append(polynomial)


def _quadratic_roots(a: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the roots, of a polynomial of degree one or two, that are not known to be complex."""
    if len(a) == 2:
        return [simplify(-a[1] / a[0])]
    discriminant = simplify(a[1] ** 2 - 4 * a[0] * a[2])
    if discriminant.is_negative:
        return []
    # Both signs are taken, so square factors can leave the root without an absolute value.
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(discriminant)]
    outside = sp.Mul(*(base ** (n // 2) for base, n in powers if n.is_Integer))
    root = outside * sp.sqrt(discriminant / outside**2)
    return [(-a[1] + sign * root) / (2 * a[0]) for sign in ((1, -1) if root != 0 else (1,))]
