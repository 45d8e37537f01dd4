"""Efficiency curves: the largest error against the evaluations of g."""

import math
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

from atsh_derive.errors import InputError
from atsh_derive.experiments.published import LABELS
from atsh_derive.experiments.runs import DOP853, Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colours from Okabe and Ito's set, with a marker each, so the curves also differ in grey.
_STYLES = {
    LABELS["atsh5-6"]: ("#0072b2", "o", "-"),
    LABELS["atsh5-8"]: ("#d55e00", "s", "-"),
    LABELS["atsh4-6"]: ("#009e73", "^", "-"),
    LABELS["adapted-numerov"]: ("#8c6d31", "<", "-"),
    LABELS["fra5-8"]: ("#cc79a7", "D", "-"),
    LABELS["chara6-8-reconstructed"]: ("#e69f00", "v", "--"),
    LABELS["ftsh5-6-reconstructed"]: ("#56b4e9", "P", "--"),
    DOP853: ("#000000", "x", ":"),
}
_OTHER_COLOURS = ("#b2182b", "#6a3d9a", "#1b9e9e", "#999933", "#e7298a", "#777777", "#663300")
_OTHER_MARKERS = "osD^vph*"


def plot_efficiency(curves: Iterable[Curve], ax: "Axes | None" = None) -> "Axes":
    """Draw curves for one problem, by default in a new figure. Runs that blew up are left out.

    The paper's methods have the same look in every figure, and all others have hollow markers.
    """
    curves = list(curves)
    if len({curve.problem.name for curve in curves}) != 1:
        raise InputError("curves: give one or more, all for the same problem.")
    if ax is None:
        from matplotlib.pyplot import subplots

        _, ax = subplots(figsize=(6.4, 4.4), layout="constrained")
    others = zip(cycle(_OTHER_COLOURS), cycle(_OTHER_MARKERS), cycle("-"))
    for curve in curves:
        colour, marker, line = _STYLES.get(curve.label) or next(others)
        face = colour if curve.label in _STYLES else "white"
        style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": line}
        runs = [run for run in curve.runs if 0 < run.error < math.inf]
        costs, errors = [run.evaluations for run in runs], [run.error for run in runs]
        ax.loglog(costs, errors, label=curve.label, markerfacecolor=face, markersize=5, **style)
    ax.set(xlabel="evaluations of g", ylabel="largest error")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set_title(curves[0].problem.name, parse_math=False)
    ax.grid(color="#e6e6e6")
    for text in ax.legend(fontsize="small").get_texts():
        text.set_parse_math(False)
    return ax
