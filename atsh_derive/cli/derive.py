"""`derive`."""

import sys
from typing import Annotated

import typer

import atsh_derive
from atsh_derive.cli.console import Json, Output, Settings, print_json, read_settings

app = typer.Typer()


@app.command()
def derive(
    recipe: Annotated[
        str,
        typer.Argument(metavar="RECIPE", help="A catalogue name, a file, or - for standard input."),
    ],
    settings: Settings = None,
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
        values=read_settings(settings),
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
