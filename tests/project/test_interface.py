"""The public surface, which later releases have to keep."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import atsh_derive
import trees

API_PAGE = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("package", [atsh_derive, trees], ids=lambda x: x.__name__)
def test_every_public_name_loads_and_is_documented(package):
    for name in package.__all__:
        assert getattr(package, name) is not None
        assert f"`{name}" in API_PAGE


@pytest.mark.parametrize(
    "code",
    [
        "from atsh_derive.cli import main\ntry: main(['--help'])\nexcept SystemExit: pass",
        "import atsh_derive.integrators.atsh5_6",
        "from atsh_derive import integrate\n"
        "integrate(lambda x, y: -y**3, (0, 1), [1], [0], omega=1, steps=9)",
    ],
    ids=["help", "module", "integrate"],
)
def test_light_use_loads_neither_sympy_nor_matplotlib(code):
    probe = f"{code}\nimport sys\nprint({{'sympy', 'matplotlib'}} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True)
    assert run.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    "call",
    [
        lambda n: atsh_derive.conditions(n(4), simplified=n(1)).to_json(),
        lambda n: atsh_derive.describe_trees(n(9)),
        lambda n: [tree.order for tree in trees.trees_of_order(n(5))],
        lambda n: str(atsh_derive.phi_mp(n(4), 1)),
        lambda n: str(atsh_derive.phi(2, atsh_derive.nu).recurrence(n(4))),
        lambda n: atsh_derive.dumps(atsh_derive.adapt("fra5-8", order=n(3))),
        lambda n: atsh_derive.search(
            {"stages": n(3), "order": 4, "search": {"bound": n(2)}}, starts=n(1), workers=n(1)
        ).to_json(),
    ],
    ids=["conditions", "describe_trees", "trees", "phi_mp", "recurrence", "adapt", "search"],
)
def test_a_numpy_integer_does_as_well_as_a_python_one(call):
    assert json.dumps(call(np.int64)) == json.dumps(call(int))


@pytest.mark.parametrize("order", [2.5, "3", None, 0, 99])
@pytest.mark.parametrize("function", ["conditions", "describe_trees"])
def test_what_is_no_order_is_refused(function, order):
    with pytest.raises(atsh_derive.InputError, match=r"^order: .* Give a whole number, 1 to"):
        getattr(atsh_derive, function)(order)


@pytest.mark.parametrize("ending", ["f90", "F95", "f03", "f08"])
def test_a_fortran_ending_gives_fortran(cli, tmp_path, ending):
    path = tmp_path / f"method.{ending}"
    assert cli("generate", "adapted-numerov", "-o", path).status == 0
    assert "end module" in path.read_text()
