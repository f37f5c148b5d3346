"""What `ems estimate` says beneath its table: what the figures rest on, and what they omit."""

import shlex
from collections.abc import Iterator

from ems.cli.plural import counted
from ems.model.settings import Settings
from ems.model.usage import Use

_SCALED = "scaled to a year. Seasons differ a lot."


def guesses(energies: dict[str, float], uses: list[Use] | None) -> Iterator[str]:
    if not uses and any(energies.values()):
        name = max(energies, key=lambda name: energies[name])
        flag = shlex.quote(f"{name}={energies[name]:.0f}")
        yield (
            f"The kWh are a guess. To correct one, add --yearly-kwh {flag} with your own figure: "
            "its bill and saving are scaled to that."
        )


def coverage(days: float, *, lived: float, missing: float) -> Iterator[str]:
    if lived < min(0.9 * days, 330):
        yield f"Recorded runs cover only {counted(lived, 'day')}, {_SCALED}"
    elif days < 330:
        yield f"The prices cover only {counted(days, 'day')}, {_SCALED}"
    if missing >= 1:
        gap = counted(missing, "day")
        yield f"Prices are missing for {gap} of the {days:.0f}: the last known is used."


def caveats(settings: Settings, uses: list[Use] | None, *, any_small: bool) -> Iterator[str]:
    if others := sorted({use.device for use in uses or ()} - settings.devices.keys()):
        yield f"Not in the settings, and so left out: {', '.join(others[:10])}."
    if uses:
        yield (
            "How often each device runs is from your usage file, and "
            "how much delay you mind is simulated."
        )
    else:
        yield "How often each device runs is simulated, and so is how much delay you mind."
    if any_small:
        yield "Small means that a year's saving is less than a plug costs."
    if "tariff" not in settings.model_fields_set:
        yield "There is no [tariff], so no fees or VAT are added to the prices."
    if settings.tariff.peak:
        yield "Jobs keep to the peak tariff, but what that saves on its charge is not counted."
    if settings.battery:
        from simulators.household.house import roof_kwp

        yield (
            f"The rest of the house (3,500 kWh a year) and its roof ({roof_kwp(settings):g} kWp) "
            "are simulated. The battery's saving comes from steering it, not from having it, "
            "and counts its wear."
        )
    elif settings.meter:
        yield "Solar surplus is not counted."
