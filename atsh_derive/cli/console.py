"""What the commands share: common arguments, results on stdout, progress on stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import atsh_derive
from atsh_derive.columns import aligned
from atsh_derive.errors import InputError
from atsh_derive.files import write_file

if TYPE_CHECKING:
    from atsh_derive.derivation.found import Found

_SOURCES = "A catalogue name, a file, or - for standard input."

Method = Annotated[str, typer.Argument(metavar="METHOD", help=_SOURCES)]
Recipe = Annotated[str, typer.Argument(metavar="RECIPE", help=_SOURCES)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write this file instead of printing.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a name a value. Repeat for more."),
]


def read_settings(settings: list[str] | None) -> dict[str, str]:
    values = {}
    for setting in settings or ():
        name, _, value = map(str.strip, setting.partition("="))
        if not name or not value:
            raise InputError(f"--set: {setting!r} is not NAME=VALUE. An example is c3=63/100.")
        if name in values:
            raise InputError(f"--set: {name!r} is given twice. Remove one.")
        values[name] = value
    return values


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n".join(aligned([header, *rows])))


def print_result(result: Any, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print(result)


def deliver_found(result: "Found", output: Path | None, as_json: bool) -> None:
    """Save the method if there is a file, and otherwise print it. JSON is printed in any case."""
    if output is not None:
        atsh_derive.save(result.tableau, output)
        print(*result.notes(), f"Wrote {output}", sep="\n", file=sys.stderr)
    if as_json or output is None:
        print_result(result, as_json)


def deliver(text: str, output: Path | None) -> None:
    """Write `text` to the file if there is one, and otherwise print it."""
    if output is None:
        sys.stdout.write(text)
    else:
        write_file(output, text)
        print(f"Wrote {output}", file=sys.stderr)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a step: by a spinner on a terminal, otherwise as a line."""
    if not sys.stderr.isatty():
        yield lambda step: print(step, file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda step: status.update(Text(step))
