"""The paper's claims, each checked against a computation. A module covers a part of the paper."""

from collections.abc import Callable

from atsh_derive.experiments.claims.claim import Claim, Evidence
from atsh_derive.experiments.claims.construction import coefficient_claims, construction_claims
from atsh_derive.experiments.claims.experiments import experiment_claims
from atsh_derive.experiments.claims.phase import phase_claims
from atsh_derive.experiments.claims.stability import stability_claims
from atsh_derive.experiments.claims.table import table_claims
from atsh_derive.experiments.claims.theory import theory_claims
from atsh_derive.experiments.published import LABELS

__all__ = ["Claim", "Evidence", "check_claims"]


def check_claims(
    evidence: Evidence, progress: Callable[[str], object]
) -> dict[str, tuple[Claim, ...]]:
    """Return the claims by topic. The coefficients of a method have its label as their topic."""
    topics = {
        "Table 1": table_claims(),
        **{
            LABELS[name]: coefficient_claims(name, derivation.tableau)
            for name, derivation in evidence.derivations.items()
        },
        "Construction": construction_claims(evidence),
        "Theory": theory_claims(evidence),
        "Phase": phase_claims(evidence),
        "Stability": stability_claims(evidence),
        "Experiments": experiment_claims(evidence),
    }
    checked = {}
    for topic, claims in topics.items():
        progress(f"Checking the claims: {topic}")
        checked[topic] = tuple(claims)
    return checked
