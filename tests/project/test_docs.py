"""The examples in the README and the docs run, and the notebooks too.

Each page runs in an empty folder, from top to bottom. A block with title="NAME" is saved under
that name, Python blocks share a namespace, and of shell blocks the `atsh-derive` commands run.
"""

import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)

# Commands run in the page's own process, which spares each of them the import of SymPy.
RUN_COMMAND = """
def _command(line):
    import re, shlex
    from atsh_derive.cli import main
    expected = re.search(r"# exit status (\\d)", line)
    try:
        main(shlex.split(line, comments=True)[1:])
    except SystemExit as stop:
        assert (stop.code or 0) == (int(expected[1]) if expected else 0), line
"""


def steps(page):
    for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            yield f"__import__('pathlib').Path({title!r}).write_text({body!r}, encoding='utf-8')"
        elif language == "python":
            yield body
        elif language == "sh":
            lines = body.replace("\\\n", " ").splitlines()
            yield from (f"_command({x!r})" for x in lines if x.startswith("atsh-derive "))


@pytest.mark.parametrize("page", [x for x in PAGES if any(steps(x))], ids=lambda x: x.name)
def test_examples_run(page, tmp_path):
    script = "\n".join([RUN_COMMAND, *steps(page)])
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda x: x.stem)
def test_notebook_is_stored_with_output_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert any(cell.outputs for cell in cells)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
