"""The real test core, with the fail-safe blueprint. Home Assistant's Python runs this.

python hass_with_blueprint.py SERVER_SCRIPT PORT FOLDER
"""

import asyncio
import importlib.util
import shutil
import sys
from pathlib import Path

BLUEPRINT = Path(__file__).parents[2] / "deploy/homeassistant/failsafe-blueprint.yaml"
INPUTS = {"patience": {"seconds": 5}, "switch_on": ["input_boolean.tank_relay"]}


def main(script, port, folder):
    spec = importlib.util.spec_from_file_location("server", script)
    server = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(server)
    (target := Path(folder, "blueprints/automation/ems")).mkdir(parents=True, exist_ok=True)
    shutil.copy(BLUEPRINT, target)
    automation = {"use_blueprint": {"path": f"ems/{BLUEPRINT.name}", "input": INPUTS}}
    more = {"persistent_notification": {}, "automation": [automation]}
    plain = server.configuration
    server.configuration = lambda port: plain(port) | more
    sys.addaudithook(server.loopback_only)
    asyncio.run(server.serve(int(port), folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
