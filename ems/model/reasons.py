"""A reason or a warning as data. `ems.words` puts it into a language."""

from dataclasses import dataclass


@dataclass(slots=True, init=False)
class Reason:
    """A code from the language files, and the values of its placeholders.

    Times are Unix seconds. Reasons are stored, so a code and its value names never change.
    """

    code: str
    values: "dict[str, Reason | str | bool | int | float | None]"

    def __init__(self, code: str, /, **values: "Reason | str | float | None") -> None:
        self.code, self.values = code, values

    @classmethod
    def text(cls, text: str) -> "Reason":
        """Words that have no code: an error's message, or a sentence that schema 1 stored."""
        return cls("text", text=text)

    def __add__(self, other: "Reason | None") -> "Reason":
        """One sentence after the other."""
        return self if other is None else Reason("sentences", first=self, second=other)


def limit_in_words(kw: float, devices: tuple[str, ...]) -> Reason:
    """For a limit that names its loads."""
    names = Reason("device.named", device=devices[0])
    for device in devices[1:]:
        names = Reason("device.named_too", others=names, device=device)
    return Reason("house.limited_loads", kw=kw, devices=names)
