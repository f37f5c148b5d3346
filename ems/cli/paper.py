"""`ems paper`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from ems.cli.progress import on_every_core
from ems.model.errors import InputError

SWEEP = (0, 1, 2, 3, 4, 4.4, 6, 10, 20)


def paper(
    instance: Annotated[
        Path | None, typer.Option(help="An MDP as JSON, in place of the example.")
    ] = None,
    gamma: Annotated[list[float] | None, typer.Option(help="Repeat it for several.")] = None,
    runs: Annotated[int, typer.Option(min=1, max=5000, help="Runs for each γ and learner.")] = 200,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="A line of JSON for each γ.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw RDRP and RI against γ in this file.")
    ] = None,
) -> None:
    """Reproduce the paper's experiment with both learners."""
    from importlib.util import find_spec

    from simulators.paper import experiment
    from simulators.plotting import check_plottable

    if not all(0 <= value < math.inf for value in gamma or ()):
        raise InputError("--gamma must be a number from 0 up")
    mdp = experiment.load_instance(instance)
    if plot:
        check_plottable(plot)
    elif not gamma and not as_json and find_spec("matplotlib"):
        plot = Path("paper.png")
    tasks = [(mdp, float(value), runs, seed) for value in gamma or SWEEP]
    results = on_every_core("Learning", experiment.measure, tasks)
    title = f"The instance {instance.name}" if instance else "The paper's example, reconstructed"
    if as_json:
        for result in results:
            print(json.dumps(asdict(result)))
    else:
        table = Table("γ", "V_base", "V_opt", "RDRP", "RI q-learning", "RI model-q", box=None)
        for r in results:
            figures = r.v_base, r.v_opt, r.rdrp, *r.ri.values()
            table.add_row(f"{r.gamma:g}", *(f"{figure:.3f}" for figure in figures))
        Console(markup=False).print(title, table)
    if plot:
        experiment.plot(results, title, plot)
        typer.echo(f"The plot is in {plot}.", err=True)
