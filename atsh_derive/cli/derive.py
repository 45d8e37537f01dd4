"""`derive`."""

import sys
from typing import Annotated

import typer

import atsh_derive
from atsh_derive.cli.console import Json, Output, print_json
from atsh_derive.errors import InputError

app = typer.Typer()


@app.command()
def derive(
    recipe: Annotated[
        str,
        typer.Argument(metavar="RECIPE", help="A catalogue name, a file, or - for standard input."),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Fix an entry or a parameter. Repeatable."
        ),
    ] = None,
    classical: Annotated[
        bool, typer.Option("--classical", help="Derive the classical companion, with nu = 0.")
    ] = False,
    solution: Annotated[int, typer.Option(help="Which of several solutions to give.")] = 1,
    time_limit: Annotated[float, typer.Option(help="Seconds after which the solver stops.")] = 60,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Solve a recipe exactly, and verify the method."""
    result = atsh_derive.derive(
        recipe,
        values=_values(settings or []),
        classical=classical,
        solution=solution,
        time_limit=time_limit,
    )
    if output is not None:
        atsh_derive.save(result.tableau, output)
        print(*result.notes(), f"Wrote {output}", sep="\n", file=sys.stderr)
    if as_json:
        print_json(result.to_json())
    elif output is None:
        print(result)


def _values(settings: list[str]) -> dict[str, str]:
    values = {}
    for setting in settings:
        name, _, value = map(str.strip, setting.partition("="))
        if not name or not value:
            raise InputError(f"--set: {setting!r} is not NAME=VALUE. An example is c3=63/100.")
        if name in values:
            raise InputError(f"--set: {name!r} is given twice. Remove one.")
        values[name] = value
    return values
