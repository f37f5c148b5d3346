"""The one error that users are meant to read."""

from ems.model.reasons import Reason


class InputError(ValueError):
    """A message, file, flag or setting cannot be used. The text names the cause and the fix.

    If a tap on the page can cause it, `why` says the same to a family, in their language.
    """

    def __init__(self, text: object = "", why: Reason | None = None) -> None:
        super().__init__(text)
        self.reason = why


def reason_for(error: Exception) -> Reason:
    """An error's own code if it has one, and otherwise its text."""
    reason = getattr(error, "reason", None)
    return reason if isinstance(reason, Reason) else Reason.text(str(error))


def without_advice(error: Exception) -> str:
    """An error's text is its cause, and then what to do, which may not suit every caller."""
    return str(error).partition(". ")[0]


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short enough and safe to show in a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def did_you_mean(word: str, choices: list[str]) -> str:
    """A hint to append to a message about an unknown word."""
    from difflib import get_close_matches

    if close := get_close_matches(word[:100].lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(choices[:40])}" if choices else "there are none"
