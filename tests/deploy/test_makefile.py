"""`make test` has to work on a Debian that has nothing installed."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
ESSENTIAL = {"bash", "sh", "du", "env", "sed", "sleep", "true"}
ALTERNATIVE_NAMES = {"chromium-browser"}
CALL = re.compile(
    r"""(?:\bwhich\(|\b(?:run|Popen|check_output|check_call)\(\s*\[)\s*"([a-z][\w-]+)"
        | "(mosquitto_(?:sub|pub|passwd)|openssl|systemd-analyze|docker|node|npm|curl|jq)\b""",
    re.VERBOSE,
)


def test_every_program_that_a_test_calls_is_installed():
    installed = set(re.findall(r"([\w-]+):[\w-]+", (ROOT / "Makefile").read_text()))
    tests = [path for path in (ROOT / "tests").rglob("*.py") if "benchmarks" not in path.parts]
    called = {"".join(match) for path in tests for match in CALL.findall(path.read_text())}
    assert "mosquitto_sub" in called
    assert called - ESSENTIAL - ALTERNATIVE_NAMES - installed == set()
