"""An error that the page can put into the reader's language."""

from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.words import Words


class Refusal(InputError):
    def __init__(self, why: Reason) -> None:
        super().__init__(Words().say(why), why)
