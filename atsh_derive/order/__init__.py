"""Order conditions, and the order of a tableau."""

from typing import Any

from atsh_derive.order.listing import Condition, Conditions, conditions, label

__all__ = ["Condition", "Conditions", "conditions", "label"]


def __getattr__(name: str) -> Any:
    if name == "verify":
        from atsh_derive.order.verification import verify

        return verify
    raise AttributeError(name)
