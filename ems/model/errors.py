"""The one error that users are meant to read."""


class InputError(ValueError):
    """A message, file, flag or setting cannot be used. The text names the cause and the fix."""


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
