"""Plays a scenario through the controller."""

from collections.abc import Callable, Iterable

from ems.control.controller import Controller
from ems.control.learners import LEARNERS, MakeLearner
from ems.model import messages
from ems.model.battery import BatteryMode
from ems.model.effects import Effect, Notice, Setpoint
from ems.model.events import Event, GridPower, PlugState, SolarPower, Tick
from ems.model.time import DAY
from simulators.household.household import Household, Message
from simulators.household.scenario import RUN_OUT, Scenario
from simulators.replay.policies import AtOnce, CheapestWindow, Prescient, with_fixed_ready_times

POLICIES = ("at-once", "cheapest-window", "q-learning", "model-q", "prescient")


def play(scenario: Scenario, policy: str) -> Household:
    """The household, after it has lived through the scenario under this policy."""
    household = Household(
        scenario,
        foresight=3 * DAY if policy == "prescient" else 0,
        tells=policy in ("at-once", "prescient"),
    )
    settings = scenario.settings
    learners: dict[str, MakeLearner] = LEARNERS | {
        "at-once": AtOnce,
        "cheapest-window": CheapestWindow,
        "prescient": lambda *_: Prescient(household),
    }
    if policy == "at-once":  # with no manager, nothing follows the sun or steers the battery
        settings = settings.model_copy(update={"battery": None})
    if policy == "cheapest-window":
        settings = with_fixed_ready_times(settings)
    controller = Controller(settings, learner=learners[policy], shows=False)

    def handle(event: Event) -> list[Effect]:
        if policy == "at-once" and isinstance(event, GridPower | SolarPower):
            return []
        effects = controller.handle(event)
        if effects:
            controller.drop_changes()
        return effects

    live(household, handle, scenario.end + RUN_OUT)
    return household


def live(household: Household, handle: Callable[[Event], Iterable[Effect]], end: float) -> None:
    """Tick by tick from the scenario's start, as `LiveHousehold` does on a broker."""
    home = household.scenario.settings.home
    now = household.scenario.start

    def feed(event: Event) -> None:
        for effect in handle(event):
            if isinstance(effect, Setpoint):
                household.switch(effect.device, effect.on, now)
                feed(PlugState(effect.device, effect.on))
            elif isinstance(effect, BatteryMode) and household.house:
                household.house.inverter.mode = effect.mode
            elif isinstance(effect, Notice):
                household.hear(effect.type, effect.device, effect.id, now)
                if effect.type == "question" and effect.id and effect.start:
                    household.hear_question(effect.id, effect.start)

    def feed_all(events: Iterable[Event]) -> None:
        for event in events:
            feed(event)

    def parsed(said: Iterable[Message]) -> list[Event]:
        return [messages.parse(kind, body, home.timezone) for kind, body in said]

    while now < end:
        feed_all([*parsed(household.news(now)), Tick(now)])
        doings = parsed(household.doings(now))
        if (cars := household.car_readings(now)) or doings or household.house:
            feed_all([*cars, *household.readings(now), *doings, Tick(now)])
            feed_all(household.car_readings(now))
        feed_all(household.readings(now))
        household.live_a_tick(now)
        now += home.tick
