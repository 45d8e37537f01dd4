import mpmath
import pytest
import sympy as sp
from analysis.specimens import OUTSIDE, analysis_of, coefficients, direct_S_and_P, method, rounded
from hypothesis import given, settings
from hypothesis import strategies as st

from atsh_derive import Tableau, analyze, nu

omega, epsilon, z, H = sp.symbols("omega epsilon z H")
square = omega**2 + epsilon
share = epsilon / square
EVERY = [*OUTSIDE, "atsh5-8", "fra5-8", "ftsh5-6-reconstructed"]


@pytest.mark.parametrize(
    ("name", "q", "lag", "r", "dissipation"),
    [
        ("adapted-numerov", 4, share / 720, None, 0),
        ("atsh5-6", 6, 23 * share / 378000, 5, -37 * share / 216000),
        (
            "atsh5-8",
            8,
            -(199 * omega**2 + 182 * epsilon) * share / square / 101606400,
            5,
            -share / 20160,
        ),
        ("atsh4-6", 6, -share / 40320, None, 0),
        ("numerov", 4, sp.Rational(-1, 480), None, 0),
    ],
)
def test_leading_terms_are_the_published_ones(name, q, lag, r, dissipation):
    result = analysis_of(name)
    assert (result.phase_lag_order, result.dissipation_order) == (q, r)
    assert sp.cancel(result.phase_lag - lag) == 0
    assert sp.cancel(result.dissipation - dissipation) == 0


def check_against_the_definition(result, digits=15, rel=1e-11):
    with mpmath.workdps(400):
        small = mpmath.mpf(10) ** -digits
        S, P = direct_S_and_P(result.method, 2, 3, small / mpmath.sqrt(7))
        lag = (small - mpmath.acos(S / 2 / mpmath.sqrt(P))) / small ** (result.phase_lag_order + 1)
        loss = (1 - mpmath.sqrt(P)) / small ** ((result.dissipation_order or 15) + 1)
    for found, formula in ((lag, result.phase_lag), (loss, result.dissipation)):
        expected = float(formula.subs({omega: 2, epsilon: 3}))
        assert float(found) == pytest.approx(expected, rel=rel, abs=1e-22)
    assert result.phase_lag != 0


@pytest.mark.parametrize("name", EVERY)
def test_leading_terms_agree_with_a_direct_evaluation(name):
    check_against_the_definition(analysis_of(name))


@pytest.mark.parametrize("name", ["atsh8-e7", "atsh9-e8"])
def test_leading_terms_of_a_long_decimal_method_agree_with_a_direct_evaluation(name):
    # At a much smaller H, the rounding of the entries would be the leading term.
    check_against_the_definition(analysis_of(name), digits=3, rel=1e-4)


@settings(max_examples=12)
@given(st.lists(st.fractions(-1, 1, max_denominator=6), min_size=7, max_size=7), st.booleans())
def test_leading_terms_of_any_consistent_method_agree_with_a_direct_evaluation(x, adapted):
    total = "2*phi2" if adapted else "1"
    check_against_the_definition(
        analyze(Tableau(x[:2], [x[2:4], x[4:6]], [x[6], f"{total} - ({x[6]})"]))
    )


@pytest.mark.parametrize("name", EVERY)
def test_S_P_and_the_moments_agree_with_matrix_arithmetic(name):
    result = analysis_of(name)
    point = {nu: sp.Rational(3, 2), z: sp.Rational(3, 4), H: sp.sqrt(3)}
    with mpmath.workdps(30):
        c, A, b = coefficients(result.method, mpmath.mpf(1.5))
        moments = [(b.T * A**j * x)[0] for x in (c, 0 * c + 1) for j in range(len(c))]
        expected = [*direct_S_and_P(result.method, 3, 3, mpmath.mpf(0.5)), *moments]
    found = [x.evalf(20, point) for x in (result.S, result.P, *result.C, *result.U)]
    assert list(map(float, found)) == pytest.approx(list(map(float, expected)), abs=1e-13)
    assert result.zero_stable


def test_zero_dissipation_is_decided_exactly():
    def with_first_weight(b1):
        return analyze(Tableau([-1, 0, 1], [[], [], [0, 1]], [b1, "2*phi2 - 4*phi4", "2*phi4"]))

    assert with_first_weight("(1 - 2*phi2)/nu^2").dissipation_order is None  # 2φ4 in disguise
    assert with_first_weight("2*phi4 + nu^30").dissipation_order == 31


@pytest.mark.parametrize(
    ("name", "digits"),
    [("sixth", 6), ("sixth-adapted", 50), ("fra5-8", 10), ("atsh5-8", 16), ("atsh4-6", 12)],
)
def test_rounding_is_not_taken_for_a_leading_term(name, digits):
    exact, result = analysis_of(name), analyze(rounded(method(name), digits))
    assert not result.exact
    for key in ("order", "linear_order", "phase_lag_order", "dissipation_order"):
        assert getattr(result, key) == getattr(exact, key)
    assert result.U[0] == exact.U[0]
    assert result.principal_error.terms.keys() == exact.principal_error.terms.keys()
    for key in ("error_constant", "phase_lag", "dissipation"):
        a, b = (float(getattr(x, key).subs({omega: 2, epsilon: 3})) for x in (result, exact))
        assert a == pytest.approx(b, rel=1e-4)
    a, b = (x.classical_intervals.primary or () for x in (result, exact))
    assert a == pytest.approx(b, rel=1e-4)


def test_tolerance_zero_takes_decimals_as_exact():
    assert analyze(rounded(method("fra5-8"), 10), tol=0).phase_lag_order < 8
