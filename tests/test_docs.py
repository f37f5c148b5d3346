"""The manual's examples work, and its links lead somewhere."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from ems.cli import COMMANDS
from ems.control import safety
from ems.model.settings import Settings
from ems.model.settings.base import Section
from ems.words.languages import catalogue
from tests.cli.test_simulation import ems

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = [page for page in PAGES if page.parent.name == "guide" and page.stem != "plugs"]
BERLIN = '[home]\ntimezone = "Europe/Berlin"\n'
OFFLINE = {"replay", "paper", "prices", "cycles", "tariff"}


def name_of(page):
    return str(page.relative_to(ROOT).with_suffix(""))


def blocks(language):
    return [
        pytest.param(block, id=f"{name_of(page)}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
        )
    ]


@pytest.mark.parametrize("text", blocks("toml"))
def test_settings_load(text, tmp_path, monkeypatch):
    for name in re.findall(r'env = "(\w+)"', text):
        monkeypatch.setenv(name, "a-secret-of-some-length")
    for name in re.findall(r'\{ file = "([^"/]+)"', text):
        (tmp_path / name).write_text("a-secret-of-some-length")
    tables = tomllib.loads(text)
    tables["home"] = {"timezone": "Europe/Berlin"} | tables.get("home", {})
    assert Settings.model_validate(tables, context={"folder": tmp_path}).model_fields_set == set(
        tables
    )


@pytest.mark.parametrize("text", blocks("console"))
def test_commands_run(text, tmp_path):
    (tmp_path / "ems.toml").write_text(BERLIN)
    rows = "".join(f"05.01.2026 {hour}:00;05.01.2026 {hour + 1}:00;80,5\n" for hour in (10, 11))
    (tmp_path / "smard.csv").write_text(
        f"Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen\n{rows}"
    )
    for line in re.findall(r"^\$ ems (.*)", text, re.M):
        assert line.split()[0] in OFFLINE, "put a command that fetches anything in a sh block"
        assert ems(*shlex.split(line), cwd=tmp_path).stdout


def test_the_worked_tariff_comes_to_what_the_guide_says(tmp_path):
    text = (ROOT / "docs/guide/tariff.md").read_text()
    settings, command, shown = re.search(
        r"```toml\n(.*?)```\s*```console\n\$ ems (.*?)\n(.*?)```", text, re.S
    ).groups()
    (tmp_path / "ems.toml").write_text(BERLIN + settings)
    assert ems(*command.split(), cwd=tmp_path).stdout.split() == shown.split()


def keys_of(section):
    return {*section.model_fields}.union(*map(keys_of, section.__subclasses__()))


def test_the_reference_names_every_command_and_setting():
    text = "".join(page.read_text() for page in (ROOT / "docs/reference").glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.S))
    assert COMMANDS.keys() - set(re.findall(r"ems ([a-z-]+)", code)) == set()
    assert keys_of(Section) - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize("page", GUIDE, ids=name_of)
def test_the_guide_names_what_the_page_shows(page):
    """Bold is for the page's own words, unless it is a sentence."""
    bold = re.findall(r"\*\*(.+?)\*\*", page.read_text())
    labels = {label for text in bold if text[-1] not in ".,:" for label in text.split(" → ")}
    assert labels - {"⋯", *catalogue("en").values()} == set()


def test_every_command_and_flag_in_the_manual_exists():
    used = {}
    for page in PAGES:
        for command, rest in re.findall(
            r"(?:^|`|sudo |\$ )ems ([a-z-]+)([^`\n#]*)", page.read_text(), re.M
        ):
            used.setdefault(command, set()).update(re.findall(r"--[a-z-]+", rest))
    assert used.keys() <= COMMANDS.keys()
    for command, flags in used.items():
        if flags:
            assert flags <= set(re.findall(r"--[a-z-]+", ems(command, "--help").stdout)), command


def test_each_safety_rule_is_a_function_of_its_name_in_the_same_order():
    text = (ROOT / "docs/reference/safety.md").read_text()
    titles = re.findall(r"^\d+\. \*\*(.*?)\.\*\*", text, re.M)
    names = [title.lower().replace("'", "").replace(" ", "_") for title in titles]
    assert names[: len(safety.RULES)] == [rule.__name__ for rule in safety.RULES]
    assert names == [name for name in vars(safety) if name in names]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_pages_named_outside_the_manual_exist():
    files = [ROOT / "config.yaml", ROOT / "repository.yaml", ROOT / "Makefile"]
    for folder in ("adapters", "deploy", "ems", "simulators"):
        files += [
            path
            for path in (ROOT / folder).rglob("*")
            if path.suffix in {".py", ".js", ".json", ".sh", ".toml", ".yaml"}
        ]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
