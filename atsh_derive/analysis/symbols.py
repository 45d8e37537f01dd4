"""The symbols of the test equation y″ = −ω²y − εy. Like `nu`, they carry no assumptions."""

import sympy as sp

omega, epsilon = sp.symbols("omega epsilon")

z = sp.Symbol("z")
"""z = εh²."""

H = sp.Symbol("H")
"""H = λh, where λ² = ω² + ε, so that H² = ν² + z."""
