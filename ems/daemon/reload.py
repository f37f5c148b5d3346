"""Which settings can change while the daemon runs."""

from ems.model.settings import Settings

_NEED_A_RESTART = ("database", "clock")  # keys of [home]


def applicable(running: Settings, wanted: Settings) -> tuple[Settings, list[str]]:
    """The wanted settings as far as they can be applied now, and the keys that cannot."""
    kept = {
        key: getattr(running.home, key)
        for key in _NEED_A_RESTART
        if getattr(running.home, key) != getattr(wanted.home, key)
    }
    if kept:
        wanted = wanted.model_copy(update={"home": wanted.home.model_copy(update=kept)})
    return wanted, [f"home.{key}" for key in kept]


def same(one: Settings, other: Settings) -> bool:
    """An empty [mqtt] changes no value, and still asks for a broker."""
    return one == other and one.needs_broker == other.needs_broker
