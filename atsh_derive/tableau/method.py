"""The tableau itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from atsh_derive.errors import InputError
from atsh_derive.expressions import (
    DecimalLiteral,
    butcher,
    check_name,
    did_you_mean,
    evaluate_definitions,
    plain,
    quote,
)
from atsh_derive.expressions.limits import check_roots
from atsh_derive.expressions.written import definition_order, evaluate_all, evaluate_named
from atsh_derive.phi_functions import nu
from atsh_derive.tableau.checks import (
    Kind,
    as_written,
    check_kind,
    check_order,
    check_text,
    name_entries,
)
from atsh_derive.tableau.entries import split_entries


@dataclass(frozen=True, init=False)
class Tableau:
    """The coefficients of a two-step hybrid method, as exact SymPy expressions.

    Parameters
    ----------
    c, A, b
        Nodes, stage matrix and weights, as numbers, text or SymPy expressions. Short rows of A end
        in zeros. A decimal or a float is the fraction that it spells, and keeps its digits.
    kind
        "adapted" or "classical". By default, adapted when an entry depends on ν.
    name, description
        Free text.
    order
        The order that the method claims, which `verify` checks.
    let
        Named expressions that the entries use. They are expanded in `c`, `A` and `b`.
    written
        Each entry by name, with its decimals and `let` names, for display and for files. It is
        worked out from the entries; one that is given is kept where it has the entry's value.

    Examples
    --------
    >>> b = ["w", "2*phi2 - 2*w", "w"]
    >>> method = Tableau([-1, 0, 1], [[], [], [0, 1]], b, let={"w": "2*phi4"})
    >>> method.b
    (2*phi4, 2*phi2 - 4*phi4, 2*phi4)
    >>> print(method)
    -1 |
     0 |
     1 | 0  1
    ---+--------------------
       | w  -2*w + 2*phi2  w
    <BLANKLINE>
    w = 2*phi4
    """

    c: tuple[sp.Expr, ...]
    A: tuple[tuple[sp.Expr, ...], ...]
    b: tuple[sp.Expr, ...]
    kind: Kind
    name: str = field(compare=False)
    description: str = field(compare=False, repr=False)
    order: int | None = field(compare=False)
    let: Mapping[str, sp.Expr] = field(compare=False, repr=False)
    written: Mapping[str, sp.Expr] = field(compare=False, repr=False)

    def __init__(
        self,
        c: Iterable[Any],
        A: Iterable[Iterable[Any]],
        b: Iterable[Any],
        *,
        kind: Kind | None = None,
        name: str = "",
        description: str = "",
        order: int | None = None,
        let: Mapping[str, Any] | None = None,
        written: Mapping[str, sp.Expr] | None = None,
    ) -> None:
        if not isinstance(let := let or {}, Mapping):
            raise InputError(f"let: {quote(let)} is not a mapping of names to values.")
        names = [check_name(str(key)) for key in let]
        definitions = {str(k): as_written(v, k, names) for k, v in let.items()}
        known = evaluate_definitions(definitions)
        forms = {k: as_written(x, k, names) for k, x in name_entries(c, A, b).items()}
        values = evaluate_all(forms, known)
        for key, form in (written or {}).items():
            if key in forms and forms[key] == values[key] == evaluate_named(key, form, known):
                forms[key] = form
        check_roots(_distinct_factors(values))
        nodes, matrix, weights = split_entries(values.values())
        vars(self).update(
            c=nodes,
            A=matrix,
            b=weights,
            kind=check_kind(kind, values),
            name=check_text(name, "name"),
            description=check_text(description, "description"),
            order=None if order is None else check_order(order),
            let=_used(definitions, forms.values()),
            written=forms,
        )

    @property
    def stages(self) -> int:
        return len(self.c)

    @property
    def entries(self) -> dict[str, sp.Expr]:
        """Every entry by name: c, then A row by row, then b."""
        flat = (x for row in (self.c, *self.A, self.b) for x in row)
        return dict(zip(self.written, flat, strict=True))

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free parameters, by name."""
        symbols = set().union(*(x.free_symbols for x in _distinct_factors(self.entries)))
        return tuple(sorted(symbols - {nu}, key=str))

    @property
    def has_decimals(self) -> bool:
        """Whether any entry was written with a decimal, which may be rounded."""
        return any(x.has(DecimalLiteral) for x in (*self.written.values(), *self.let.values()))

    @property
    def is_explicit(self) -> bool:
        return all(a == 0 for i, row in enumerate(self.A) for a in row[i:])

    @property
    def evaluations(self) -> int:
        """Evaluations of g a step: s, less one if a stage is y_{n−1} and another is y_n."""
        grid = {c for c, row in zip(self.c, self.A, strict=True) if all(a == 0 for a in row)}
        return self.stages - ({-1, 0} <= grid)

    def subs(self, values: Mapping[str, Any]) -> "Tableau":
        """Return the method with values in place of the named free parameters."""
        parameters = {symbol.name: symbol for symbol in self.parameters}
        for key in map(str, values):
            if key not in parameters:
                hint = did_you_mean(key, parameters) if parameters else "The method has none."
                raise InputError(f"{quote(key)} is not a free parameter. {hint}")
        known = {parameters[str(k)]: as_written(v, str(k)) for k, v in values.items()}
        return self._rewritten(
            {key: form.xreplace(known) for key, form in self.written.items()},
            {key: form.xreplace(known) for key, form in self.let.items()},
        )

    def with_entries(self, values: Mapping[str, Any]) -> "Tableau":
        """Return the method with other values for the named entries or `let` names."""
        values = {str(key): value for key, value in values.items()}
        known = {**self.written, **self.let}
        for key in values.keys() - known.keys():
            raise InputError(f"{quote(key)} is not an entry. {did_you_mean(key, known)}")
        let = {key: values.get(key, form) for key, form in self.let.items()}
        return self._rewritten(
            {key: values.get(key, form) for key, form in self.written.items()},
            let | {key: form for key, form in self.let.items() if key in self.written},
        )

    def _rewritten(self, entries: Mapping[str, Any], let: Mapping[str, Any]) -> "Tableau":
        return Tableau(
            *split_entries(entries.values()),
            kind=self.kind,
            name=self.name,
            description=self.description,
            order=self.order,
            let=let,
        )

    def __str__(self) -> str:
        """Return the Butcher table, and under it any long entries and the `let` names."""
        return butcher.as_text(*self._displayed(butcher.TEXT_WIDTH))

    def to_latex(self) -> str:
        """Return the same for LaTeX's mathematics mode."""
        return butcher.as_latex(*self._displayed(butcher.LATEX_WIDTH))

    def _displayed(self, width: int) -> tuple[butcher.Parts, dict[str, sp.Expr]]:
        """Where the table would be too wide, its long entries go under it by name."""
        if butcher.fits(split_entries(self.written.values()), width):
            return split_entries(self.written.values()), dict(self.let)
        taken = {*self.let, *map(str, self.parameters)}
        long = {
            name: form
            for name, form in self.written.items()
            if name not in taken and butcher.is_long(form, self.stages, width)
        }
        cells = (sp.Symbol(name) if name in long else x for name, x in self.written.items())
        return split_entries(cells), {**long, **self.let}

    def _repr_latex_(self) -> str:
        return f"$$\n{self.to_latex()}\n$$"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{plain(self.name)}\n{self}" if self.name else str(self))


def _distinct_factors(entries: Mapping[str, sp.Expr]) -> set[sp.Expr]:
    """Entries share most of their factors, so these are quicker to search."""
    return {factor for x in entries.values() for factor in sp.Mul.make_args(x)}


def _used(definitions: Mapping[str, sp.Expr], forms: Iterable[sp.Expr]) -> dict[str, sp.Expr]:
    """Return the definitions that `forms` need, directly or through others."""
    needed = {symbol.name for form in forms for symbol in form.free_symbols}
    for name in reversed(definition_order(definitions)):
        if name in needed:
            needed |= {symbol.name for symbol in definitions[name].free_symbols}
    return {name: form for name, form in definitions.items() if name in needed}
