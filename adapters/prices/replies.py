"""The pieces of a service's reply, each checked as it is taken."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from ems.model.errors import InputError, quoted


def load_json(text: str) -> Any:
    """One JSON value, or a list of the values on each line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or error.lineno < 2 or text.split("\n", 1)[0][-1:] != "}":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"it is cut short or is not JSON: {str(error)[:100]}") from None


@contextmanager
def well_formed() -> Iterator[None]:
    """Lets a parser state the shape that it expects, and reports any other."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the field {str(error)[:60]} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError, RecursionError):
        raise InputError("a field is not of the kind that this service sends") from None


def moment(text: str) -> float:
    """An ISO time. One without an offset is in UTC."""
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{quoted(text)} is not a time") from None
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def amount(value: Any) -> float | None:
    """A price, or None where there is none yet."""
    if isinstance(value, bool):
        raise InputError(f"{value} is not a price")
    return None if value is None else float(value)
