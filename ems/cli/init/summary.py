"""What `ems init` says at its end: what was written, what to beware of, and what comes next."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from ems.cli.config import DEFAULT_CONFIG
from ems.model.settings import Settings

_RATING = "Compare each plug's rating for continuous load with its appliance's label."
_WARNINGS = {
    "dryer": "Many plugs are not rated for a dryer. Do not run one while you are out or asleep.",
    "car": "Charging a car for hours can overheat a plug and its socket. Have an electrician "
    "check the circuit, or switch a contactor or the charger's enable input instead.",
    "water-heater": "A water heater needs its own thermostat and cut-out: ems replaces neither.",
}


def lines(path: Path, settings: Settings, new: list[str], *, applied: bool) -> Iterator[str]:
    home, devices = settings.home, {name: settings.devices[name] for name in new}
    names = ", ".join(settings.devices) or "no devices yet"
    yield f"Wrote {path}: {names}; zone {home.timezone.key}; prices in {home.currency}."
    if applied:
        yield "The running daemon has applied it."
    elif "listen" in settings.web.model_fields_set:
        yield f"The web page will be at {settings.web.url}."
    if devices:
        appliances = {device.appliance for device in devices.values()}
        warnings = [text for appliance, text in _WARNINGS.items() if appliance in appliances]
        yield from ("", "For your safety:", *(f"  - {text}" for text in (_RATING, *warnings)))
    if any(device.plug.kind == "homeassistant" for device in devices.values()):
        yield "  - Add the fail-safe blueprint to Home Assistant, as the manual describes."
    flag = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    yield from ("", "Next:", f"  ems check{flag}")
    if not applied:
        yield f"  ems run{flag}"
    for name, device in devices.items():
        if not device.flexible and device.plug.meters:
            yield f"  ems resume-test {shlex.quote(name)}{flag}  # lets ems delay its programmes"
