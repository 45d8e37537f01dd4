"""The public surface, which later releases have to keep."""

import subprocess
import sys
from pathlib import Path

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
