"""What Home Assistant shows, as data. A `$word` is filled in for each device by `discovery`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from ems.model.effects import NoticeType
from ems.model.settings.home import Home
from ems.model.views import DeviceState

Source = Literal["device", "home", "event", "adapter"]

ANY_TIME = "Any time"
HALF_HOURS = tuple(f"{hour:02}:{minute:02}" for hour in range(24) for minute in (0, 30))
MOST_DAYS_AWAY = 365
ANSWERS = {5: "Fine", 3: "So-so", 1: "Annoying"}  # by their stars


@dataclass(frozen=True, slots=True, kw_only=True)
class Component:
    key: str
    platform: Literal["sensor", "binary_sensor", "button", "select", "switch", "number", "event"]
    name: str
    source: Source | None = None  # the topic that it reads
    value: str | None = None  # a template expression over that topic's `value_json`
    attributes: str | None = None  # and one for a mapping of details
    command: str | None = None  # the topic that it writes to, under the prefix
    payloads: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, object] = field(default_factory=dict)  # other keys, as they are


def _button(command: str, name: str, icon: str) -> Component:
    return Component(
        key=command,
        platform="button",
        name=name,
        command=command,
        payloads={"payload_press": '{"device": $name}'},
        details={"icon": icon},
    )


def pause_switch(source: Source, paused: str, scope: str) -> Component:
    return Component(
        key="pause",
        platform="switch",
        name="Pause",
        source=source,
        value=f"'ON' if {paused} else 'OFF'",
        command="pause",
        payloads={
            "payload_on": f'{{{scope}"paused": true}}',
            "payload_off": f'{{{scope}"paused": false}}',
        },
        details={"state_on": "ON", "state_off": "OFF", "icon": "mdi:pause"},
    )


def _problem(source: Source) -> Component:
    return Component(
        key="problem",
        platform="binary_sensor",
        name="Problem",
        source=source,
        value="'ON' if value_json.warnings else 'OFF'",
        attributes="{'warnings': value_json.warnings}",
        details={"device_class": "problem"},
    )


def savings_sensor(source: Source, currency: str, saved: str = "value_json.saved") -> Component:
    return Component(
        key="savings",
        platform="sensor",
        name="Savings",
        source=source,
        value=saved,
        details={
            "device_class": "monetary",
            "state_class": "total",
            "unit_of_measurement": currency,
            "suggested_display_precision": 2,
        },
    )


CONFIRM = _button("confirm", "Load moved", "mdi:check")

# These two pass through the adapter, which keeps the time and turns it into a deadline.
REQUESTING = (
    Component(
        key="request",
        platform="button",
        name="Request",
        command="homeassistant/$id/request",
        details={"icon": "mdi:clock-plus-outline"},
    ),
    Component(
        key="finish_by",
        platform="select",
        name="Finish by",
        source="adapter",
        value=f"value_json.finish_by.get('$id', '{ANY_TIME}')",
        command="homeassistant/$id/finish-by",
        details={"options": (ANY_TIME, *HALF_HOURS), "icon": "mdi:clock-end"},
    ),
)


# These two show and change the oldest open job.
DONE_BY = Component(
    key="done_by",
    platform="select",
    name="Job done by",
    source="device",
    value=(
        "value_json.jobs[0].due[11:16] "
        "if value_json.jobs and value_json.jobs[0].due[14:16] in ('00', '30') else None"
    ),
    command="homeassistant/$id/done-by",
    details={"options": HALF_HOURS, "icon": "mdi:clock-edit-outline"},
)
ENERGY = Component(
    key="energy",
    platform="number",
    name="Job energy",
    source="device",
    value="value_json.jobs[0].wanted_kwh if value_json.jobs else None",
    command="change",
    payloads={"command_template": '{"device": $name, "energy_kwh": {{ value }} }'},
    details={"min": 0, "max": 1000, "step": 0.1, "mode": "box", "unit_of_measurement": "kWh"},
)


def for_device(home: Home) -> tuple[Component, ...]:
    return (
        Component(
            key="state",
            platform="sensor",
            name="State",
            source="device",
            value="value_json.state",
            details={"device_class": "enum", "options": get_args(DeviceState)},
        ),
        Component(
            key="next_start",
            platform="sensor",
            name="Next start",
            source="device",
            value="None if value_json.state == 'running' else value_json.planned_start",
            details={"device_class": "timestamp"},
        ),
        Component(
            key="reason",
            platform="sensor",
            name="Reason",
            source="device",
            value="value_json.reason[:255]",  # a longer state would be shown as unknown
            details={"icon": "mdi:text"},
        ),
        savings_sensor("device", home.currency),
        _problem("device"),
        *REQUESTING,
        _button("run", "Run now", "mdi:play"),
        _button("cancel", "Cancel", "mdi:close"),
        Component(
            key="rating",
            platform="select",
            name="Rating",
            source="device",
            value="value_json.last_job.rating if value_json.last_job else None",
            command="evaluation",
            payloads={"command_template": '{"device": $name, "rating": {{ value }} }'},
            details={"options": ("1", "2", "3", "4", "5"), "icon": "mdi:star"},
        ),
        pause_switch("device", "value_json.state == 'paused'", '"device": $name, '),
        Component(
            key="keep_off",
            platform="switch",
            name="Keep off",
            source="device",
            value="'ON' if value_json.kept_off else 'OFF'",
            command="keep-off",
            payloads={
                "payload_on": '{"device": $name, "off": true}',
                "payload_off": '{"device": $name, "off": false}',
            },
            details={"state_on": "ON", "state_off": "OFF", "icon": "mdi:power-plug-off"},
        ),
    )


def for_home(home: Home) -> tuple[Component, ...]:
    most = max(round(500 * home.cent, 2), home.gamma)
    return (
        pause_switch("home", "value_json.paused", ""),
        Component(
            key="days_away",
            platform="number",
            name="Days away",
            source="adapter",
            value=f"[value_json.days_away, {MOST_DAYS_AWAY}] | min",
            command="homeassistant/home/days-away",
            details={
                "min": 0,
                "max": MOST_DAYS_AWAY,
                "step": 1,
                "mode": "box",
                "unit_of_measurement": "d",
                "icon": "mdi:bag-suitcase",
            },
        ),
        Component(
            key="away_until",
            platform="sensor",
            name="Away until",
            source="adapter",
            value="value_json.away_until",
            details={"device_class": "timestamp"},
        ),
        Component(
            key="gamma",
            platform="number",
            name="Comfort",
            source="home",
            value=f"[value_json.gamma, {most}] | min",  # a state out of range would be dropped
            command="gamma",
            payloads={"command_template": '{"gamma": {{ value }} }'},
            details={
                "min": 0,
                "max": most,
                "step": round(5 * home.cent, 2),
                "unit_of_measurement": home.currency,
                "icon": "mdi:scale-balance",
            },
        ),
        Component(
            key="price",
            platform="sensor",
            name="Price now",
            source="adapter",
            value="value_json.price",
            attributes="{'estimated': value_json.estimated}",
            details={
                "state_class": "measurement",
                "unit_of_measurement": f"{home.currency}/kWh",
                "suggested_display_precision": 3,
                "icon": "mdi:cash",
            },
        ),
        savings_sensor("adapter", home.currency),
        _problem("home"),
        Component(
            key="to_rate",
            platform="sensor",
            name="To rate",
            source="adapter",
            value="value_json.to_rate.get('device')",
            attributes="value_json.to_rate",
            details={"icon": "mdi:star-outline"},
        ),
        Component(
            key="question",
            platform="sensor",
            name="Question",
            source="adapter",
            value="value_json.question.get('question', '')[:255] or None",
            attributes="value_json.question",
            details={"icon": "mdi:chat-question-outline"},
        ),
        *(
            Component(
                key=f"answer_{stars}",
                platform="button",
                name=f"Answer: {words}",
                command="homeassistant/question/answer",
                payloads={"payload_press": str(stars)},
                details={"icon": "mdi:reply"},
            )
            for stars, words in ANSWERS.items()
        ),
        Component(
            key="event",
            platform="event",
            name="Event",
            source="event",
            value="dict(value_json, event_type=value_json.type) | to_json",
            details={"event_types": get_args(NoticeType)},
        ),
    )
