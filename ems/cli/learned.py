"""`ems learned`."""

from contextlib import closing
from typing import Annotated

import typer
from pydantic_core import to_json

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.views import Belief, LearnedView


def learned(
    device: Annotated[str | None, typer.Argument(help="Default: every device.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: Annotated[bool, typer.Option("--json", help="All of it, with the Q-table.")] = False,
) -> None:
    """Show what has been learned about how much delay you mind."""
    from ems.control.controller import Controller
    from ems.storage.store import Store

    settings = load_settings(config)
    with closing(Store.open_to_read(settings.home.database)) as store:
        controller = Controller(settings, store.snapshot())
    views = [controller.learned(name) for name in ([device] if device else settings.devices)]
    print(to_json(views).decode() if as_json else "\n\n".join(map(_in_words, views)))


def _in_words(view: LearnedView) -> str:
    def stars(title: str, beliefs: tuple[Belief, ...], label: str) -> list[str]:
        heads = "".join(f"{label.format(belief.x):>7}" for belief in beliefs)
        values = "".join(f"{5 - 4 * b.mean:>7.1f}" if b.judged else f"{'?':>7}" for b in beliefs)
        return [f"  {title:<16}{heads}", f"  {'expected stars':<16}{values}"] if beliefs else []

    answers = f", answers: {view.answers}" if view.answers else ""
    lines = [f"{view.device} ({view.learner}, ratings: {view.ratings}{answers}): {view.summary}"]
    lines += stars("delayed by", tuple(b for b in view.by_delay if b.x % 2 == 0), "{:g}h")
    lines += stars("started at", view.by_hour[::3], "{:02.0f}:00")
    if view.duration_minutes:
        lines.append(
            f"  A run takes {view.duration_minutes:.0f} minutes and {view.energy_kwh} kWh."
        )
    return "\n".join(lines)
