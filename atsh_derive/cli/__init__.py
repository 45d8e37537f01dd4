"""The `atsh-derive` command. The library loads on first use, so `--help` loads no SymPy."""

import io
import sys

import typer

from atsh_derive.cli import analyze, catalog, derive, generate, search, theory, verify
from atsh_derive.errors import InputError, NoSolutionError

app = typer.Typer(
    help="Derive, verify, analyse and run two-step hybrid methods for perturbed oscillators.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in (theory, derive, search, verify, analyze, generate, catalog):
    app.add_typer(_module.app)


def main(args: list[str] | None = None) -> None:
    """Run a command. The exit status is 1 for a failed check or no solution, 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(args, prog_name="atsh-derive")
    except (InputError, NoSolutionError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
