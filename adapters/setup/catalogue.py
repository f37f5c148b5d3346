"""What there is to choose from, for the page's forms."""

from adapters.setup.devices import starting_keys
from ems.model.settings.presets import PRESETS
from ems.model.settings.prices import INTEGRATIONS, SOURCES
from ems.model.settings.reading import Tables


def catalogue() -> Tables:
    return {
        "sources": SOURCES,
        "integrations": {name: known._asdict() for name, known in INTEGRATIONS.items()},
        "appliances": {
            name: {"preset": preset, "keys": starting_keys(name)}
            for name, preset in PRESETS.items()
        },
    }
