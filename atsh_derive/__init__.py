"""Two-step hybrid methods for perturbed oscillators, y″ = −ω²y + g(x, y).

The names here are the public interface. Each loads on first use, so that running an integrator
does not import SymPy.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "InputError": "errors",
    "NoSolutionError": "errors",
    "nu": "phi_functions",
    "phi": "phi_functions",
    "phi_mp": "phi_functions",
    "phi_float": "phi_double",
    "Tableau": "tableau",
    "load": "formats",
    "loads": "formats",
    "save": "formats",
    "dumps": "formats",
    "conditions": "order",
    "verify": "order.verification",
    "derive": "derivation.exact",
    "load_recipe": "derivation.recipe",
    "adapt": "derivation.adaptation",
    "search": "derivation.numerical",
    "analyze": "analysis",
    "generate": "codegen",
    "integrate": "integration",
    "methods": "catalog.listing",
    "regenerate": "catalog.regeneration",
    "reproduce": "experiments",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
