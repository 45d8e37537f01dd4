"""Largest errors with the exact y1, against values computed independently with mpmath."""

import math
from dataclasses import replace

import pytest
from analysis.specimens import method
from matplotlib.figure import Figure

from atsh_derive import InputError
from atsh_derive.experiments import PAPER_PROBLEMS, dop853, plot_efficiency, work_precision

METHODS = ["adapted-numerov", "atsh5-6", "atsh5-8", "atsh4-6", "fra5-8", "sixth-adapted"]
ERRORS = {
    (1, 400): [3.013e-05, 5.223e-07, 1.468e-05, 1.971e-06, 1.739e02, 6.136e-09],
    (1, 800): [1.215e-06, 2.099e-09, 2.179e-07, 1.988e-08, 2.226e-01, 4.331e-11],
    (2, 2000): [1.327e-04, 1.880e-07, 4.658e-05, 8.649e-07, 1.630e-03, 6.744e-08],
    (3, 100): [1.707e-10, 1.920e-11, 5.119e-11, 2.491e-11, 1.829e-05, 7.157e-12],
    (4, 80): [6.321e-07, 1.072e-09, 2.519e-07, 2.771e-08, 3.870e-06, 4.721e-10],
}


@pytest.mark.parametrize(("column", "name"), list(enumerate(METHODS)))
def test_errors_agree_to_three_digits(column, name):
    for (number, steps), row in ERRORS.items():
        curve = work_precision(
            method(name), PAPER_PROBLEMS[number], steps=[steps], exact_start=True
        )
        assert curve.runs[0].error == pytest.approx(row[column], rel=5e-4, abs=0)


def test_observed_order_allows_for_any_ratio_of_steps():
    curve = work_precision("fra5-8", PAPER_PROBLEMS[4], steps=[300, 100, 170])
    assert [run.steps for run in curve.runs] == [100, 170, 300]
    assert [run.order for run in curve.runs[1:]] == pytest.approx([5, 5], abs=0.1)
    assert curve.runs[0].order is None


def test_evaluations_are_the_calls_of_g():
    calls, problem = [], PAPER_PROBLEMS[4]
    counted = replace(problem, g=lambda x, y: calls.append(x) or problem.g(x, y))
    runs = (
        work_precision("atsh5-6", counted, steps=[40]).runs
        + dop853(counted, tolerances=[1e-6]).runs
    )
    assert sum(run.evaluations for run in runs) == len(calls)


def test_a_run_that_blows_up_has_no_order_and_is_not_drawn():
    curve = work_precision("fra5-8", PAPER_PROBLEMS[3], steps=[25, 100, 200], exact_start=True)
    assert (curve.runs[0].error, curve.runs[1].order) == (math.inf, None)
    (line,) = plot_efficiency([curve], Figure().subplots()).lines
    assert list(line.get_ydata()) == [run.error for run in curve.runs[1:]]


def test_a_name_stays_text_in_a_curve():
    named = replace(method("sixth"), name=r"_<b>$\frac$")
    curve = work_precision(named, PAPER_PROBLEMS[4], steps=[40])
    assert "<b>" not in curve._repr_html_()
    ax = plot_efficiency([curve], Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [named.name]


def test_curves_of_different_problems_are_refused():
    curves = [dop853(PAPER_PROBLEMS[number], tolerances=[1e-3]) for number in (3, 4)]
    with pytest.raises(InputError, match="same problem"):
        plot_efficiency(curves)


@pytest.mark.parametrize("steps", [0, -3, 2.5])
def test_a_bad_number_of_steps_is_refused(steps):
    with pytest.raises(InputError, match="steps"):
        work_precision("fra5-8", PAPER_PROBLEMS[4], steps=[steps], exact_start=True)
