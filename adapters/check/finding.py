"""One line of what a check found."""

from typing import Literal, NamedTuple

from ems.model.reasons import Reason


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    subject: str  # a device's id, or a part of the home such as "broker"
    why: Reason


def daemon(*, running: bool) -> Finding:
    if running:
        return Finding("ok", "daemon", Reason("check.running"))
    return Finding("note", "daemon", Reason("check.not_running"))
