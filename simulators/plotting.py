"""Plots for reports. Matplotlib is an extra, and the daemon never imports it."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ems.model.errors import InputError


def check_plottable(path: Path) -> None:
    """Refuse before the long work, not after it."""
    if find_spec("matplotlib") is None:
        raise InputError('plots need matplotlib: in the clone, run pip install ".[plot]"')
    if path.suffix.lower() not in (".png", ".svg", ".pdf") or not path.parent.is_dir():
        raise InputError(
            f"cannot draw {path}: name a .png, .svg or .pdf file in a folder that exists"
        )


@contextmanager
def figure(path: Path, title: str, size: tuple[float, float]) -> Iterator[Any]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"axes.spines.top": False, "axes.spines.right": False}):
        page = Figure(figsize=size, layout="constrained")
        page.suptitle(title, parse_math=False)
        yield page
        page.savefig(path, dpi=100)
