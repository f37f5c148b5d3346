"""Every language file has every code, and the code uses none that is missing."""

import ast
import json
import re
from pathlib import Path
from typing import get_args
from zoneinfo import ZoneInfo

import pytest
from babel import Locale

from ems.model.effects import NoticeType
from ems.model.jobs import Origin
from ems.model.reasons import Reason
from ems.words import PLACEHOLDER, Words
from ems.words.languages import choose, languages, sentences

ROOT = Path(__file__).parents[2]
PLURAL = re.compile(r"\.(zero|one|two|few|many|other)$")
STYLES = {"", "time", "date", "money", "price", "number", "duration", "device"}
ENGLISH = sentences("en")
PLURALS = {key[: -len(".one")] for key in ENGLISH if key.endswith(".one")}


def code_of(key):
    return PLURAL.sub("", key) if PLURAL.sub("", key) in PLURALS else key


CODES = set(map(code_of, ENGLISH))


@pytest.mark.parametrize("language", languages())
def test_a_language_has_each_code_in_each_of_its_plural_forms(language):
    forms = Locale.parse(language).plural_form.tags | {"other"}
    wanted = (CODES - PLURALS) | {f"{code}.{form}" for code in PLURALS for form in forms}
    assert sorted(wanted - sentences(language).keys()) == [], "missing"
    assert sorted(sentences(language).keys() - wanted) == [], "not in en.json"


@pytest.mark.parametrize("language", languages())
def test_a_sentence_has_the_placeholders_of_the_english_one(language):
    def placeholders(text):  # a plural form may spell its count out
        return {found for found in PLACEHOLDER.findall(text) if found[0] != "count"}

    for key, text in sentences(language).items():
        english = ENGLISH.get(key) or ENGLISH.get(f"{code_of(key)}.other", text)
        assert placeholders(text) == placeholders(english), key
        assert {style for _, style in PLACEHOLDER.findall(text)} <= STYLES, key
        assert text.strip() and len(PLACEHOLDER.findall(text)) == text.count("{"), key


@pytest.mark.parametrize("language", languages())
def test_a_file_is_sorted_and_names_no_code_twice(language):
    text = (ROOT / f"ems/words/locales/{language}.json").read_text()
    keys = [key for key, _ in json.loads(text, object_pairs_hook=list)]
    assert keys == sorted(set(keys))


def written(node):
    """The codes that an expression may give, with `*` for a part that is computed."""
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.IfExp(_, one, other):
            return written(one) + written(other)
        case ast.JoinedStr(parts):
            return ["".join(getattr(part, "value", "") if is_text(part) else "*" for part in parts)]
    return []


def is_text(node):
    return isinstance(node, ast.Constant)


def used_in_python():
    for path in (p for folder in ("ems", "adapters") for p in (ROOT / folder).rglob("*.py")):
        if "Reason(" not in (source := path.read_text()):
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(ast.Name("Reason"), [first, *_]):
                    yield from ((path.name, code) for code in written(first))
                case ast.Assign([ast.Name("code" | "cure")], value):
                    yield from ((path.name, code) for code in written(value) if "." in code)


def used_in_the_page():
    for path in (ROOT / "adapters/web/static").rglob("*.js"):
        source = re.sub(r"\$\{[^{}]*\}", "*", text := path.read_text()) + text
        called = re.findall(r"""\b(?:t|rich)\(\s*["`]([\w.*-]+)["`]""", source)
        named = re.findall(r"""["`]((?:page|setup)\.[\w.*-]+)["`]""", source)
        yield from ((path.name, code.rstrip(".")) for code in (*called, *named))


def test_every_code_in_the_source_has_its_sentence():
    def is_known(code):
        pattern = re.compile(re.escape(code).replace(r"\*", ".*") + r"(\..+)?")
        if "*" in code or code.startswith(("page.", "setup.")):  # the page may add a last part
            return code in CODES or any(map(pattern.fullmatch, CODES))
        return code in CODES

    used = {*used_in_python(), *used_in_the_page()}
    assert len(used) > 400
    assert sorted(place for place in used if not is_known(place[1])) == []


def test_the_history_has_words_for_every_origin_and_event():
    actions = {kind.replace("-", "_") for kind in get_args(NoticeType)} - {"rejected"}
    wanted = {f"page.action.{a}" for a in actions} | {f"page.origin.{o}" for o in get_args(Origin)}
    assert wanted - CODES == set()


def test_the_first_language_that_there_is_is_chosen():
    assert choose(["fr-CH", " DE-at", "en"]) == "de"
    assert choose(["../en", "", "tlh"]) == "en"


@pytest.mark.parametrize(
    ("language", "money", "number", "day"),
    [
        ("en", "1234.50 EUR", "7.25", "Wed"),
        ("de", "1.234,50\xa0€", "7,25", "Mi."),
        ("nl", "€\xa01.234,50", "7,25", "wo"),
        ("sv", "1\xa0234,50\xa0€", "7,25", "ons"),
    ],
)
def test_numbers_and_dates_are_local(language, money, number, day):
    words, now = Words(ZoneInfo("Europe/Berlin"), "EUR", language=language), 1773162000
    saved = words.say(Reason("plan.starts.saves", start=now + 86400, saving=1234.5), now)
    assert money in saved and day in saved and "18:00" in saved
    assert number in words.say(Reason("command.limited", kw=7.25))
    one, two = (words.say(Reason("notify.title.warnings", count=n)) for n in (1, 2))
    assert "2" in two and one != two.replace("2", "1")
