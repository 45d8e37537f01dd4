"""Order conditions, and the order of a tableau."""

from atsh_derive.order.labels import label
from atsh_derive.order.listing import Condition, Conditions, conditions

__all__ = ["Condition", "Conditions", "conditions", "label"]
