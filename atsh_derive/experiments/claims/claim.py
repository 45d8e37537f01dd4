"""A claim of the paper, and the material on which claims are checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import sympy as sp

from atsh_derive.algebra import is_zero
from atsh_derive.analysis import Analysis
from atsh_derive.derivation.result import Derivation
from atsh_derive.experiments.runs import Curve
from atsh_derive.expressions import to_latex, to_text


class Formula(str):
    """Text that the report typesets from its `latex`."""

    latex: str

    def __new__(cls, text: str, latex: str = "") -> Self:
        formula = super().__new__(cls, text)
        formula.latex = latex
        return formula

    @classmethod
    def of(cls, x: sp.Expr) -> Self:
        return cls(to_text(x, caret=True), to_latex(x))


@dataclass(frozen=True)
class Claim:
    """Something that the paper states, beside what is computed.

    Attributes
    ----------
    place, subject
        Where the paper states it, and what it is about.
    printed, computed
        The two values, as text.
    agrees
        Whether the computation bears the paper out.
    erratum
        If it does not, the heading in docs/errata.md that describes this very difference. It is
        empty when the difference is unexpected.
    """

    place: str
    subject: str
    printed: str
    computed: str
    agrees: bool
    erratum: str = ""

    @property
    def verdict(self) -> Literal["agrees", "differs", "differs unexpectedly"]:
        return "agrees" if self.agrees else "differs" if self.erratum else "differs unexpectedly"


def equality(place: str, subject: str, printed: Any, computed: Any) -> Claim:
    """Compare two formulas as functions, and anything else by ``==``."""
    if isinstance(printed, sp.Expr):
        agrees = is_zero(printed - computed)
        return Claim(place, subject, Formula.of(printed), Formula.of(computed), agrees)
    return Claim(place, subject, _listed(printed), _listed(computed), printed == computed)


def _listed(x: object) -> str:
    if not isinstance(x, tuple | list):
        return x if isinstance(x, str) else str(x)
    if not any(isinstance(item, sp.Expr) for item in x):
        return ", ".join(map(str, x))
    items = [Formula.of(sp.S(item)) for item in x]
    return Formula(", ".join(items), r",\ ".join(item.latex for item in items))


def closeness(place: str, subject: str, printed: str, gap: Any, tolerance: float) -> Claim:
    """Judge a statement by the largest gap between its two sides that a numerical test found."""
    return Claim(place, subject, printed, f"holds to {float(gap):.0e}", bool(gap < tolerance))


@dataclass(frozen=True)
class Evidence:
    """What has been computed. Each mapping is by catalogue name, but `curves` is by problem.

    `derivations` and `companions`, the analyses of the classical limits, cover the paper's four
    methods.
    """

    derivations: Mapping[str, Derivation]
    analyses: Mapping[str, Analysis]
    companions: Mapping[str, Analysis]
    curves: Mapping[int, Mapping[str, Curve]]
