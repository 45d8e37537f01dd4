"""The error, stability, phase properties and poles of any method."""

from atsh_derive.analysis.analyzing import analyze
from atsh_derive.analysis.principal_error import PrincipalError
from atsh_derive.analysis.result import Analysis
from atsh_derive.analysis.stability import Intervals

__all__ = ["Analysis", "Intervals", "PrincipalError", "analyze"]
