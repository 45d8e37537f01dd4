"""The error, stability, phase properties and poles of any method."""

from typing import Any

__all__ = ["Analysis", "Intervals", "PrincipalError", "analyze"]


def __getattr__(name: str) -> Any:
    # The solver needs `error` alone, so SciPy and the verifier load only when they are asked for.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from atsh_derive.analysis import result

    return getattr(result, name)
