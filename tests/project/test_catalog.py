import json
import shutil

import pytest

from atsh_derive import catalog, classical_limit, load, verify

NAMES = list(catalog.method_files())


@pytest.mark.parametrize("name", NAMES)
def test_method_has_exactly_its_claimed_order_a_recipe_and_a_module(name):
    assert verify(name).order == load(name).order
    assert name in catalog.recipe_files()
    assert catalog.module_file(name).is_file()


@pytest.mark.parametrize("name", NAMES)
def test_classical_limit_has_the_same_order_also_when_rounded(name):
    method = load(name)
    limit = classical_limit(method)
    assert (limit.kind, verify(limit).order) == ("classical", method.order)


def test_no_module_is_left_without_a_method():
    assert set(catalog.MODULES.glob("[!_]*.py")) == set(map(catalog.module_file, NAMES))


def test_methods_command_lists_order_and_cost(cli):
    listed = {x["name"]: x for x in json.loads(cli("methods", "--json").out)}
    assert set(listed) == set(NAMES)
    assert [listed["atsh5-6"][key] for key in ("kind", "order", "evaluations")] == ["adapted", 5, 3]
    assert "fra5-8 " in cli("methods").out


def test_regenerate_finds_and_mends_a_changed_file(cli, tmp_path, monkeypatch):
    name = "adapted-numerov"
    shipped = [catalog.method_files()[name].read_bytes(), catalog.module_file(name).read_bytes()]
    shutil.copy(catalog.recipe_files()[name], tmp_path)
    monkeypatch.setattr(catalog, "RECIPES", tmp_path)
    monkeypatch.setattr(catalog, "METHODS", tmp_path / "methods")
    monkeypatch.setattr(catalog, "MODULES", tmp_path / "modules")
    assert cli("regenerate", "--check").status == 1
    assert not catalog.METHODS.exists()

    assert cli("regenerate").status == 0
    files = [catalog.method_files()[name], catalog.module_file(name)]
    assert [path.read_bytes() for path in files] == shipped
    assert cli("regenerate", "--check").status == 0

    files[1].write_text("# edited")
    result = cli("regenerate", "--check")
    assert (result.status, result.out) == (1, f"Out of date: {files[1]}\n")
    assert files[1].read_text() == "# edited"
