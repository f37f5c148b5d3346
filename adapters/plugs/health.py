"""What is wrong with a plug, in one sentence."""

from dataclasses import dataclass

COMMAND_PATIENCE = 15.0  # seconds; a Zigbee command alone may take ten
QUESTION_PATIENCE = 60.0


@dataclass(slots=True)
class Health:
    address: str
    offline: bool = False
    fault: str | None = None
    unconfirmed_since: float | None = None
    unanswered_since: float | None = None

    def problem(self, now: float) -> str | None:
        plug = f"The plug at {self.address}"
        if self.offline:
            return f"{plug} is offline. Check its power and its wireless link."
        if self.fault:
            return f"{plug} {self.fault}."
        waits = (
            (self.unconfirmed_since, COMMAND_PATIENCE),
            (self.unanswered_since, QUESTION_PATIENCE),
        )
        if any(since is not None and now - since >= patience for since, patience in waits):
            return f"{plug} does not answer. Check its power, its wireless link and its topic."
        return None
