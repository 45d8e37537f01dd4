"""The C and Fortran integrators, compiled with warnings as errors and called through ctypes."""

import ctypes
import math
import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from integrators import systems
from integrators.systems import DY0, METHODS, SPAN, Y0, duffing, free, order_of
from scipy.special import ellipj, ellipk

from atsh_derive import catalog, generate, integrate, save

HERE = Path(__file__).parent
WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {
    "c": ["gcc", "-std=c99", *WARNINGS, "-Wconversion", "-Wshadow"],
    "fortran": ["gfortran", "-std=f2008", *WARNINGS, "-Wimplicit-interface", "-fcheck=bounds"],
}
ENDINGS = {"c": "c", "fortran": "f90"}
OK, NEARLY_UNSAFE, BAD_ARGUMENT, UNSAFE, NOT_FINITE, STOPPED, ONE_ONLY = 0, 1, -1, -3, -4, -5, -6

DOUBLES = ctypes.POINTER(ctypes.c_double)
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, DOUBLES, DOUBLES, ctypes.c_void_p)


class Report(ctypes.Structure):
    _fields_ = (("nfev", ctypes.c_size_t), ("x", ctypes.c_double), ("safe_steps", ctypes.c_size_t))


@pytest.fixture(scope="module", params=COMPILERS)
def lang(request):
    compiler = COMPILERS[request.param][0]
    if not shutil.which(compiler):
        stop = pytest.fail if os.environ.get("ATSH_NO_SKIP") == "1" else pytest.skip
        stop(f"{compiler} is not installed, so the {request.param} integrators are not tested.")
    return request.param


@pytest.fixture(scope="module")
def library(lang, tmp_path_factory):
    @cache
    def build(method):
        folder = tmp_path_factory.mktemp(lang)
        path, source = folder / "method.toml", folder / f"method.{ENDINGS[lang]}"
        if isinstance(method, str):
            shutil.copy(catalog.method_files()[method], path)
        else:
            save(method, path)
        source.write_text(generate(path, lang), encoding="ascii")
        shim = [HERE / "shim.f90"] if lang == "fortran" else []
        command = [*COMPILERS[lang], "-O1", "-shared", "-fPIC", source, *shim, "-lm", "-o", "m.so"]
        subprocess.run(command, cwd=folder, check=True)
        return ctypes.CDLL(str(folder / "m.so"))

    return build


@pytest.fixture(scope="module")
def solve(library):
    def call(method, g, span=SPAN, y0=Y0, dy0=DY0, omega=2, steps=30):
        """g gives None to stop the run."""
        y0, dy0, omega = (np.array(x, float, ndmin=1) for x in (y0, dy0, omega))
        (y, dy), report, calls = np.zeros((2, steps + 1, len(y0))), Report(), []

        @CALLBACK
        def callback(x, values, out, data):
            calls.append(data)
            value = g(x, np.array(values[: len(y0)]))
            for i, component in enumerate([] if value is None else value):
                out[i] = component
            return value is None

        size, real = ctypes.c_size_t, ctypes.c_double
        status = library(method).method_integrate(
            *(callback, ctypes.c_void_p(1234), size(len(y0)), *map(real, span), size(steps)),
            *(y0.ctypes, dy0.ctypes, omega.ctypes, size(len(omega)), y.ctypes, dy.ctypes),
            ctypes.byref(report),
        )
        assert calls == [1234] * report.nfev
        t = np.linspace(*span, steps + 1)
        return SimpleNamespace(status=status, t=t, y=y.T, dy=dy.T, report=report)

    return call


def assert_as_in_python(solve, method, g, span=SPAN, omega=2, steps=30):
    result = solve(method, g, span, omega=omega, steps=steps)
    expected = integrate(g, span, Y0, DY0, omega=omega, steps=steps, method=method)
    assert (result.status, result.report.nfev, result.report.x) == (OK, expected.nfev, span[1])
    assert np.abs(result.y - expected.y).max() < 1e-13 * np.abs(expected.y).max()
    assert np.abs(result.dy - expected.dy).max() < 1e-12 * np.abs(expected.dy).max()


@pytest.mark.parametrize("name", METHODS)
def test_every_method_has_its_order_and_agrees_with_python(solve, name):
    g = systems.perturbation()
    systems.assert_order_on_grid(lambda n: systems.fields(solve(name, g, steps=n)), order_of(name))
    assert_as_in_python(solve, name, g)
    assert_as_in_python(solve, name, duffing, span=(4, 1), omega=0)
    assert_as_in_python(solve, name, lambda x, y: np.cos([x, 2 * x]), omega=10, steps=9)
    if systems.has_constant_stages(name):
        assert_as_in_python(solve, name, duffing, omega=[3, 0.5])
    else:
        assert solve(name, duffing, omega=[3, 0.5]).status == ONE_ONLY
        assert solve(name, duffing, omega=[3, 3]).status == OK


@pytest.mark.parametrize("shape", systems.ODD_METHODS)
def test_tableaux_of_other_shapes_agree_with_python(solve, shape):
    assert_as_in_python(solve, systems.ODD_METHODS[shape][0], systems.perturbation())


@pytest.mark.parametrize("steps", range(1, 7))
def test_few_steps_agree_with_python(solve, steps):
    assert_as_in_python(solve, "atsh5-6", systems.perturbation(), span=(0, 0.5), steps=steps)


def test_empty_span_repeats_the_initial_values(solve):
    result = solve("atsh5-6", free, span=(1, 1), steps=2)
    assert (result.status, result.report.nfev) == (OK, 0)
    assert np.array_equal([result.y.T, result.dy.T], [[Y0] * 3, [DY0] * 3])


@pytest.mark.parametrize("place", [0.0, 0.05, 2.0, 4.0])
@pytest.mark.parametrize(("value", "status"), [(None, STOPPED), ([0, math.nan], NOT_FINITE)])
def test_failed_run_reports_why_and_where(solve, place, value, status):
    result = solve("atsh5-6", lambda x, y: value if x >= place else -y, steps=40)
    assert result.status == status
    assert result.report.x == pytest.approx(place, abs=0.101)


@pytest.mark.parametrize("nu", [math.pi, 5.5791990521])
@pytest.mark.parametrize(("offset", "status"), [(0, UNSAFE), (0.01, NEARLY_UNSAFE)])
def test_unsafe_step_is_reported_with_a_safe_one(solve, nu, offset, status):
    result = solve("atsh5-6", free, omega=10 * (nu + offset), steps=40)
    assert result.status == status
    assert solve("atsh5-6", free, omega=10 * nu, steps=result.report.safe_steps).status == OK


@pytest.mark.parametrize(
    "changes",
    [{"steps": 0}, {"omega": [1, 1, 1]}, {"omega": math.nan}, {"y0": [1, math.inf]}],
    ids=str,
)
def test_bad_argument_is_refused(solve, changes):
    assert solve("atsh5-6", free, **changes).status == BAD_ARGUMENT


def test_g_may_run_the_integrator_itself(solve):
    def g(x, y):
        solve("atsh5-6", free, omega=7, steps=5)
        return duffing(x, y)

    assert np.array_equal(solve("atsh5-6", g, steps=9).y, solve("atsh5-6", duffing, steps=9).y)


def test_sums_are_compensated(solve):
    result = solve("adapted-numerov", lambda x, y: [0], (0, 1), [1], [0], omega=1, steps=20000)
    assert np.abs(result.y - np.cos(result.t)).max() < 5e-16


def test_example_prints_the_pendulums_angle(lang, tmp_path):
    source = tmp_path / f"atsh5_6.{ENDINGS[lang]}"
    source.write_text(generate("atsh5-6", lang), encoding="ascii")
    example = HERE.parents[1] / "examples" / f"pendulum.{ENDINGS[lang]}"
    command = [*COMPILERS[lang], "-O2", "-I.", source, example, "-lm", "-o", "pendulum"]
    subprocess.run(command, cwd=tmp_path, check=True)
    printed = subprocess.check_output(tmp_path / "pendulum", text=True)
    k = math.sin(0.25)
    angle = 2 * math.asin(k * ellipj(ellipk(k * k) - 20, k * k)[0])
    assert float(re.match(r"y = *(\S+),", printed)[1]) == pytest.approx(angle, abs=2e-8)
