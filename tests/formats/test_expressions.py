"""The expression reader, against values built with SymPy."""

import pytest
import sympy as sp

from atsh_derive import InputError, nu, phi
from atsh_derive.expressions import parse_expression, parse_written, to_text

R = sp.Rational
phi2, phi4, phi6 = (phi(j, nu) for j in (2, 4, 6))
t = sp.Symbol("t")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", R(1, 2)),
        ("1/2/3", R(1, 6)),
        ("1 - 2 - 3", -4),
        ("1.5D-3", R(3, 2000)),
        ("1,5e+1", 15),
        ("−1.5×10⁻³", R(-3, 2000)),
        ("0.123 456 7", R(1234567, 10**7)),
        ("0.12345 67891…", R(1234567891, 10**10)),
        ("1//3", R(1, 3)),
        ("2φ₄φ₆", 2 * phi4 * phi6),
        ("ν²ϕ₄(ν)", nu**2 * phi4),
        ("phi4^2(nu)", phi4**2),
        ("phi4(1 + nu)", phi4 * (1 + nu)),
        ("phi2(2nu)", phi(2, 2 * nu)),
        ("phi(2, nu/2)", phi(2, nu / 2)),
        ("(1 + t)(1 - t)", (1 + t) * (1 - t)),
        ("(5 − √5)/10", (5 - sp.sqrt(5)) / 10),
        ("np.sqrt(3)/6", sp.sqrt(3) / 6),
        ("2^(1/3)", sp.cbrt(2)),
        ("cos(π/5)", (1 + sp.sqrt(5)) / 4),
        ("sin^2 nu + Cos(2 NU)", sp.sin(nu) ** 2 + sp.cos(2 * nu)),
    ],
)
def test_spellings_have_their_values(text, value):
    assert parse_expression(text) == value


@pytest.mark.parametrize(
    "text", ["", "1 +", "(1", "1)", "2 3", "t^t", "sin nu/2", "t.real", "1 < 2"]
)
def test_what_is_no_expression_is_refused(text):
    with pytest.raises(InputError):
        parse_expression(text)


def test_a_decimal_keeps_its_digits():
    assert to_text(parse_written("-0,2500 phi4")) == "-0.2500*phi4"


@pytest.mark.parametrize("name", ["gamma", "lambda", "E", "I", "S", "max", "t"])
def test_sympy_reads_a_name_as_a_symbol(name):
    text = to_text(2 * sp.Symbol(name))
    assert sp.sympify(text) == parse_expression(text) == 2 * sp.Symbol(name)
