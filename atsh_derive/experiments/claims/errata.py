"""The known differences from the paper. Each has a section, under its title, in docs/errata.md."""

from dataclasses import replace
from enum import Enum

from atsh_derive.experiments.claims.claim import Claim


class Erratum(Enum):
    """A title, and a sentence for the report."""

    NODE = (
        "The node c3 of ATSH5(6,5)",
        "A misprint. The text before the tableau has 63/100, and the other entries belong to it.",
    )
    MINIMISER = (
        "The minimiser of the fifth-order error constant",
        "That is its distance from the classical minimiser. Both round to 63/100.",
    )
    LINEAR_MINIMISER = (
        "The node c3 of ATSH4(6,∞)",
        "The value is not reproduced. The tableau is right for 13/20, and is kept.",
    )
    ORDER_THEOREM = (
        "The order theorem",
        "The conditions are sufficient but not necessary, because ν is itself O(h).",
    )
    ALTERNATIVE_FORM = ("The alternative form of a method", "The weights are missing.")
    ONE_STEP_FORM = (
        "The stages in the one-step form",
        "A factor φ0 is missing. Nothing later depends on it.",
    )
    TEST_STAGES = (
        "The stages on the test equation",
        "A misprint. The formulas for S and P that follow are right.",
    )
    DEFINITION_OF_Z = ("The definition of z", "A misprint in the definition of the region only.")
    CUBIC_OSCILLATOR = (
        "The frequency of the cubic oscillator",
        "The printed frequency belongs to y′(0) = 0.",
    )
    DISSIPATION_ORDER = (
        "The definition of the dissipation order",
        "A misprint. The leading terms of the methods are printed with H.",
    )
    PHASE_LAG_THEOREM = (
        "The phase-lag order of zero-dissipative methods",
        "The bounds need the phase-lag order q, where the algebraic order p is printed.",
    )
    PROBLEM_COUNT = ("The number of problems", "Five are announced, and four follow.")

    def explains(self, claim: Claim, *, provided: bool) -> Claim:
        """Mark a difference as known, `provided` that the corrected statement does hold."""
        return replace(claim, erratum=self.value[0]) if provided and not claim.agrees else claim


EXPLANATIONS = dict(erratum.value for erratum in Erratum)
