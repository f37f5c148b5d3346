"""What a machine's entities say about it, in the words of Home Connect, Miele and others."""

from collections.abc import Callable

from adapters.hass.states import State
from ems.model.errors import InputError, quoted
from ems.model.events import Phase
from ems.model.settings.homeassistant import HOME_CONNECT, RemoteStart

StateOf = Callable[[str], State]

_WORDS: dict[Phase, str] = {
    "idle": "inactive off on idle standby service not_connected",
    "ready": "ready",
    "loaded": "programmed waiting_to_start",
    "scheduled": "delayedstart delayed_start",
    "running": "run running in_use pause paused actionrequired rinse_hold",
    "finished": "finished program_ended",
    "failed": "error aborting failure program_interrupted",
}
_USUAL = {word: phase for phase, words in _WORDS.items() for word in words.split()}
_BINARY: dict[str, Phase] = {"on": "running", "off": "ready"}


def phase_of(plug: RemoteStart, state_of: StateOf) -> Phase | None:
    """None while it cannot be told. Raises `InputError` for a state that may mean anything."""
    if not (state := state_of(plug.entity)).known:
        return None
    if (phase := _named(plug, word := state.value.lower())) not in ("ready", "loaded"):
        return phase
    if (may_start := _may_start(plug, state_of)) is None:
        return None
    if word == "waiting_to_start" and not may_start:  # Miele's word for its own timer too
        return "scheduled"
    return phase if may_start else "idle"


def is_withheld(plug: RemoteStart, state_of: StateOf) -> bool:
    """Whether its owner allows no remote start. An open door may only suspend one."""
    is_off = plug.allowed is not None and state_of(plug.allowed).value == "off"
    return is_off and _is_shut(plug, state_of)


def _named(plug: RemoteStart, word: str) -> Phase:
    if word in (plug.running_states or ()):
        return "running"
    if word in (plug.ready_states or ()):
        return "ready"
    is_binary = plug.entity.startswith(("binary_sensor.", "input_boolean.", "switch."))
    phase = (_BINARY if is_binary else _USUAL).get(word)
    if phase is None and not plug.running_states:
        raise InputError(f"{quoted(word)} may mean anything: set ready_states and running_states")
    replaced = plug.ready_states and phase in ("ready", "loaded")
    return "idle" if phase is None or replaced else phase


def _may_start(plug: RemoteStart, state_of: StateOf) -> bool | None:
    if not all(state_of(entity).known for entity in (plug.allowed, plug.door) if entity):
        return None
    return (
        (plug.allowed is None or state_of(plug.allowed).value == "on")
        and _is_shut(plug, state_of)
        and (plug.programme is None or state_of(plug.programme).known)
        # Miele's button is there only while the machine would take it.
        and (plug.start == HOME_CONNECT or state_of(plug.start).available)
    )


def _is_shut(plug: RemoteStart, state_of: StateOf) -> bool:
    return plug.door is None or state_of(plug.door).value.lower() in ("off", "closed", "locked")
