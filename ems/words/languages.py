"""The language files. A language is one file in `locales/`, which maps codes to sentences."""

import json
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

ENGLISH = "en"
_FOLDER = files(__package__).joinpath("locales")


@cache
def languages() -> dict[str, str]:
    """Each language's code, with its own name for itself."""
    names = (file.name for file in _FOLDER.iterdir())
    codes = sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))
    return {code: sentences(code)["language.name"] for code in codes}


def choose(wanted: Iterable[str]) -> str:
    """The first of these tags, such as "de-AT", whose language there is. Otherwise English."""
    codes = (tag.strip().lower().partition("-")[0] for tag in wanted)
    return next((code for code in codes if code in languages()), ENGLISH)


def sentences(language: str) -> dict[str, str]:
    """A language's file as it is."""
    found: dict[str, str] = json.loads(_FOLDER.joinpath(f"{language}.json").read_bytes())
    return found


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every code's sentence. What a language lacks is in English."""
    return sentences(ENGLISH) | sentences(language)
