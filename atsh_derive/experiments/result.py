"""What `reproduce` returns, and its text."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from atsh_derive.columns import aligned, html_table
from atsh_derive.experiments.claims import Claim
from atsh_derive.experiments.runs import DOP853, Curve, Run

_LONGEST_VALUE = 60


@dataclass(frozen=True, repr=False, kw_only=True)
class Reproduction:
    """The result of `reproduce`.

    Attributes
    ----------
    report
        The HTML file.
    claims
        The paper's claims, by topic.
    curves
        The runs, by the problem's number and then by catalogue name, or "DOP853".
    """

    report: Path
    claims: Mapping[str, tuple[Claim, ...]]
    curves: Mapping[int, Mapping[str, Curve]]

    @property
    def differences(self) -> list[Claim]:
        """The claims that the computation does not bear out, the unexpected ones first."""
        found = (claim for topic in self.claims.values() for claim in topic if not claim.agrees)
        return sorted(found, key=lambda claim: bool(claim.erratum))

    @property
    def passed(self) -> bool:
        """Whether every difference is a known one."""
        return all(claim.erratum for claim in self.differences)

    def summary(self) -> str:
        """Count the verdicts, in a sentence."""
        counts = Counter(claim.verdict for topic in self.claims.values() for claim in topic)
        return (
            f"Of {counts.total()} claims, {counts['agrees']} agree, {counts['differs']} differ in "
            f"known ways, and {counts['differs unexpectedly']} differ unexpectedly."
        )

    def __repr__(self) -> str:
        lines = []
        for topic, claims in self.claims.items():
            lines += [topic, *map(_claim_text, claims), ""]
        lines.append("Largest error with the exact y1, and the observed order in brackets")
        for curves in self.curves.values():
            problem = curves[DOP853].problem
            lines += ["", f"{problem.name}: {problem.description}"]
            lines += aligned(error_table(curves), "  ")
        return "\n".join([*lines, "", self.summary(), f"The report is {self.report}"])

    def _repr_html_(self) -> str:
        header = ("Place", "Subject", "Printed", "Computed", "Verdict")
        rows = ((x.place, x.subject, x.printed, x.computed, x.verdict) for x in self.differences)
        return f"<p>{self.summary()}</p>{html_table([header, *rows])}"


def error_table(curves: Mapping[str, Curve]) -> list[list[str]]:
    """Return a header of step counts, then a row of errors and orders for each two-step method."""
    cells = {
        curve.label: {run.steps: _run_text(run) for run in curve.runs}
        for name, curve in curves.items()
        if name != DOP853
    }
    steps = sorted({n for row in cells.values() for n in row})
    rows = ([label, *(row.get(n, "") for n in steps)] for label, row in cells.items())
    return [["steps", *map(str, steps)], *rows]


def _run_text(run: Run) -> str:
    if run.error == math.inf:
        return "overflow"
    return f"{run.error:.3e}" + ("" if run.order is None else f" ({run.order:.1f})")


def _claim_text(claim: Claim) -> str:
    if claim.agrees:
        is_short = len(claim.computed) <= _LONGEST_VALUE
        return f"  agrees   {claim.subject}" + f": {claim.computed}" * is_short
    remark = f"known, see docs/errata.md: {claim.erratum}" if claim.erratum else "UNEXPECTED"
    return (
        f"  DIFFERS  {claim.subject} ({claim.place})\n"
        f"             printed:  {claim.printed}\n"
        f"             computed: {claim.computed}\n"
        f"             {remark}"
    )
