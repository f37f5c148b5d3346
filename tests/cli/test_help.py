from importlib import import_module

import pytest
import typer

from ems.cli.overview import COMMANDS, GROUPS
from tests.cli.test_simulation import ems


def test_the_help_is_grouped_and_cuts_no_summary():
    printed = ems("--help").stdout
    assert all(f"\n{title}:\n" in printed for title in GROUPS)
    lines = [line.split(maxsplit=1) for line in printed.splitlines()]
    assert all([name, command.summary] in lines for name, command in COMMANDS.items())


@pytest.mark.parametrize("name", COMMANDS)
def test_c_works_wherever_config_does(name):
    app = typer.Typer()
    app.command()(
        getattr(import_module(f"ems.cli.{COMMANDS[name].module}"), name.replace("-", "_"))
    )
    for parameter in typer.main.get_command(app).params:
        assert ("--config" in parameter.opts) == ("-c" in parameter.opts)
