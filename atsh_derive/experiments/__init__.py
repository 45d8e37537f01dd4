"""Test problems, work-precision runs, and the reproduction of the paper."""

from atsh_derive.experiments.claims import Claim
from atsh_derive.experiments.efficiency import plot_efficiency
from atsh_derive.experiments.problems import PAPER_PROBLEMS, Problem
from atsh_derive.experiments.reproduction import reproduce
from atsh_derive.experiments.result import Reproduction
from atsh_derive.experiments.runs import Curve, Run, dop853, work_precision

__all__ = [
    "PAPER_PROBLEMS",
    "Claim",
    "Curve",
    "Problem",
    "Reproduction",
    "Run",
    "dop853",
    "plot_efficiency",
    "reproduce",
    "work_precision",
]
