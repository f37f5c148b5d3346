"""What there is to choose from, for the page's forms."""

from adapters.setup.devices import starting_keys
from ems.model.settings.presets import PRESETS
from ems.model.settings.prices import SOURCES
from ems.model.settings.reading import Tables
from ems.words.languages import languages


def catalogue() -> Tables:
    return {
        "languages": languages(),
        "sources": SOURCES,
        "appliances": {
            name: {"preset": preset, "keys": starting_keys(name)}
            for name, preset in PRESETS.items()
        },
    }
