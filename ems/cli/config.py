"""The option `--config`, and the settings that it names."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.setup.file import SettingsFile
from ems.model.settings import Settings
from ems.model.settings.reading import parse_settings

__all__ = ["DEFAULT_CONFIG", "ConfigOption", "load_settings", "parse_settings"]

DEFAULT_CONFIG = Path("ems.toml")
ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", envvar="EMS_CONFIG", help="The settings file.")
]


def load_settings(path: Path) -> Settings:
    return SettingsFile(path).load()
