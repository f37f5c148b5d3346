"""Reads a job as schema 1 stored it: a status with flags, and its reason in English."""

from itertools import accumulate
from typing import Any


def upgraded_job(old: dict[str, Any]) -> dict[str, Any]:
    """The present fields. The old ones are passed along too, and ignored."""
    on_since, runs = old.get("on_since"), old.get("runs", [])
    seconds = sum(end - start for start, end in runs)
    if on_since is not None:  # an empty run, which the controller completes when it has a time
        runs = [*runs, (on_since, on_since)]
    curve = []
    if (kwh := old.get("measured_kwh")) is not None:
        shape = old.get("shape") or [1.0]
        sums = list(accumulate(shape, initial=0.0))
        curve = [(seconds * n / len(shape), kwh * s / sums[-1]) for n, s in enumerate(sums)]
    on_time = max(old["target"] - old["duration"], old["requested_at"])
    lateness = "was late" if old.get("warned") else "on time"
    return old | {
        "state": _state(old),
        "progress": {"runs": runs, "curve": curve, "working_seconds": seconds},
        "goal": "full" if old.get("origin") == "detected" else "energy",
        "unmanaged_start": on_time if old.get("origin") == "routine" else old["requested_at"],
        "forced_at": old["requested_at"] if old.get("forced") else None,
        "lateness": "late" if old.get("late") else lateness,
        "why": {"code": "text", "values": {"text": old["reason"]}} if old.get("reason") else None,
    }


def _state(old: dict[str, Any]) -> str:
    if old["status"] == "waiting" and old.get("held"):
        return "interrupted" if old.get("interrupted") else "held"
    if old["status"] == "running" and old.get("on_since") is None:
        return "paused"
    return "resuming" if old["status"] == "running" and old.get("interrupted") else old["status"]
