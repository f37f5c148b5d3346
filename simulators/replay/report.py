"""A replay's scores as a table, as JSON and as a plot."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table

from simulators.plotting import figure
from simulators.replay.score import Score


def mean_of(scores: Sequence[Score]) -> Score:
    """One policy's mean over several homes."""

    def mean(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return {key: mean([value.get(key, 0.0) for value in values]) for key in values[0]}
        return values[0] if isinstance(values[0], str) else np.mean(values, axis=0).tolist()

    rows = [asdict(score) for score in scores]
    fields = {key: mean([row[key] for row in rows]) for key in rows[0]}
    return Score(**fields | {"jobs": round(fields["jobs"])})


def gain(score: Score, scores: Sequence[Score]) -> float | None:
    """The bill saved less γ times the dissatisfaction caused, as a share of the bill at once."""
    base = next((other for other in scores if other.policy == "at-once"), None)
    return (base.cost - score.cost) / abs(base.bill) if base and base.bill else None


def as_json(scores: Sequence[Score]) -> list[dict[str, Any]]:
    keys = ("jobs", "energy_kwh", "bill", "dissatisfaction", "cost", "mean_delay_hours")
    counts = ("nuisances", "questions", "stays", "stays_left_short")
    return [
        {"policy": score.policy}
        | {key: round(getattr(score, key), 4) for key in keys + counts}
        | {"gain": (share := gain(score, scores)) and round(share, 4)}
        | {"bill_by_device": {name: round(bill, 4) for name, bill in score.bill_by_device.items()}}
        for score in scores
    ]


def as_table(scores: Sequence[Score], currency: str) -> Table:
    table = Table("Policy", box=None)
    for title in (f"Bill ({currency})", "Dissatisfaction", "Mean delay (h)", "Questions", "Gain"):
        table.add_column(title, justify="right")
    for score in scores:
        share = gain(score, scores)
        figures = (
            f"{score.bill:.2f}",
            f"{score.dissatisfaction:.1f}",
            f"{score.mean_delay_hours:.1f}",
            f"{score.questions:.0f}",
        )
        table.add_row(score.policy, *figures, "" if share is None else f"{share:.1%}")
    return table


def shortfalls(scores: Sequence[Score]) -> str | None:
    """How often the car was not full when its driver left."""
    if not scores[0].stays:
        return None
    counts = ", ".join(f"{score.policy} {score.stays_left_short:.0f}" for score in scores)
    return f"Of the car's {scores[0].stays:.0f} stays, these ended short: {counts}."


def plot(scores: Sequence[Score], currency: str, title: str, path: Path) -> None:
    with figure(path, title, size=(11, 7)) as page:
        axes = page.subplot_mosaic([["bill", "dissatisfaction", "mean_delay_hours"], ["days"] * 3])
        names, colours = [s.policy for s in scores], [f"C{n}" for n in range(len(scores))]
        for key, label in (
            ("bill", f"Bill ({currency})"),
            ("dissatisfaction", "Dissatisfaction (one-star jobs)"),
            ("mean_delay_hours", "Mean delay (hours)"),
        ):
            bars = axes[key].barh(names, [getattr(score, key) for score in scores], color=colours)
            axes[key].bar_label(bars, fmt="%.1f", padding=2)
            axes[key].set(title=label, xmargin=0.2)
            axes[key].tick_params(labelleft=key == "bill")
            axes[key].invert_yaxis()
        for score, colour in zip(scores, colours, strict=True):
            saved = np.cumsum(np.subtract(scores[0].cost_by_day, score.cost_by_day))
            axes["days"].plot(saved, color=colour, label=score.policy)
        label = f"Bill saved against {scores[0].policy}, less dissatisfaction and shortfalls"
        axes["days"].set(title=label, xlabel="Day", ylabel=currency)
        axes["days"].legend(frameon=False)
