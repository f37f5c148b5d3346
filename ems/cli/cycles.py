"""`ems cycles`."""

from pathlib import Path
from typing import Annotated

import typer

from ems.cli.file_options import DecimalOption
from ems.model.errors import InputError, did_you_mean
from ems.model.settings.presets import PRESETS


def cycles(
    file: Annotated[
        Path, typer.Argument(help="A CSV file of seconds,watts, or Home Assistant's history.")
    ],
    appliance: Annotated[str, typer.Option(help="dishwasher, washer or dryer.")],
    decimal: DecimalOption = None,
    entity: Annotated[str | None, typer.Option(help="The sensor, if it holds several.")] = None,
) -> None:
    """Find the runs in a power trace, as the daemon would."""
    from adapters.files.traces import read_trace
    from ems.control.observe.detector import find_runs

    if appliance not in PRESETS:
        hint = did_you_mean(appliance, list(PRESETS))
        raise InputError(f"--appliance {appliance!r} is not known: {hint}")
    runs = find_runs(read_trace(file, decimal=decimal, entity=entity), appliance)
    print("start,end,kwh")
    for run in runs:
        print(f"{run.start:.0f},{run.end:.0f},{run.kwh:.3f}")
