"""Counts in the command line's English."""


def counted(number: float, noun: str) -> str:
    """Such as "1 day" or "30 days"."""
    return f"{round(number)} {noun}" if round(number) == 1 else f"{round(number)} {noun}s"
