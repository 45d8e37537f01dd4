"""Misprints that give an entry a pole at ν = 0.

In a quotient such as (ν² − 2 + 2 cos ν)/ν⁴ nearly any slip spoils the cancellation. The method then
has no residuals to go by, so a harmless value stands in for the entry while it is solved for.
"""

from dataclasses import replace

import sympy as sp

from atsh_derive.order.diagnosis.entries import Suspect, entry_suspects
from atsh_derive.order.diagnosis.shared import shared_suspects
from atsh_derive.order.rounding.reading import Reading
from atsh_derive.order.rounding.residuals import BallResiduals
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import Tableau

_STAND_IN = sp.Rational(3, 71) + nu**2


def pole_suspects(
    tableau: Tableau, singular: list[str], reading: Reading, order: int
) -> list[Suspect]:
    """Return the value that gives at least `order` in place of the entries that have the pole."""
    forms = {tableau.written[name] for name in singular}
    if len(forms) != 1 or tableau.kind == "classical":
        return []
    balls = BallResiduals(tableau.with_entries(dict.fromkeys(singular, _STAND_IN)), reading)
    found = (entry_suspects if len(singular) == 1 else shared_suspects)(balls, order)
    printed = forms.pop()
    return [replace(x, printed=printed) for x in found if x.entry == " = ".join(singular)]
