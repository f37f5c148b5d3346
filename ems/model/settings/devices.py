"""`[devices.NAME]` and `[clusters.NAME]`."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings.base import EVERY_DAY, Duration, Hours, Section, TimeOfDay, Weekdays
from ems.model.settings.chargers import with_charger_defaults
from ems.model.settings.home import Sensor
from ems.model.settings.plugs import Plug
from ems.model.settings.presets import PRESETS
from ems.model.settings.ready_by import LEARNED, ReadyBy
from ems.model.time import DAY, HOUR, MINUTE

LearnerName = Literal["model-q", "q-learning"]
_SHORTFALL_CENTS = 30


class Routine(Section):
    """A job that recurs without a request."""

    by: TimeOfDay
    after: TimeOfDay | None = None  # default: a day before `by`
    days: Weekdays = EVERY_DAY  # of `by`
    duration: Duration | None = Field(default=None, ge=1, le=DAY)
    energy_kwh: float | None = Field(default=None, gt=0, le=1000)


class Thermostat(Sensor):
    """Bounds that a flexible load keeps a temperature between."""

    min: float
    max: float
    unit: Literal["C", "F"] = "C"  # of these bounds; an entity's readings are converted to it
    mode: Literal["heat", "cool"] = "heat"
    hygiene: float | None = None  # a temperature to reach every so often, which may exceed `max`
    hygiene_every: Duration = Field(default=7 * DAY, ge=DAY)
    timeout: Duration = Field(default=HOUR, gt=0)  # a sensor this long silent is dead

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.max - self.min < 1:
            raise InputError("max must be at least one degree above min")
        if self.hygiene is not None and self.mode == "cool":
            raise InputError('hygiene is a heat-up: remove it, or set mode = "heat"')
        return self


class Device(Section):
    name: str | None = Field(default=None, min_length=1, max_length=64)  # what people see
    renamed_from: str | None = None  # it inherits that id's jobs, totals and what was learned
    appliance: str | None = None
    kind: Literal["cycle", "flexible"]
    plug: Plug
    duration: Duration | None = Field(default=None, ge=1, le=7 * DAY)
    energy_kwh: float | None = Field(default=None, gt=0, le=1000)
    power_kw: float | None = Field(default=None, gt=0, le=1000)  # a cycle's peak
    window: Duration = Field(default=12 * HOUR, le=7 * DAY)
    min_on: Duration = Field(default=15 * MINUTE, le=DAY)
    min_off: Duration = Field(default=15 * MINUTE, le=DAY)
    rest: Literal["on", "off"] = "off"
    boost: bool = False  # the relay only invites a machine to draw power, as SG-Ready does
    on_expiry: Literal["run", "cancel"] = "run"
    learner: LearnerName = "model-q"
    quiet: Hours | None = None
    self_start: bool = False
    self_starts_per_day: int = Field(default=1, ge=1, le=24)
    keeps: Duration = Field(default=6 * HOUR, gt=0, le=DAY)  # a self-started run is of use so long
    hold: Literal["after-test", "always", "never"] = "after-test"
    max_hold: Duration = Field(default=16 * HOUR, gt=0)
    routines: tuple[Routine, ...] = ()
    temperature: Thermostat | None = None
    ready_by: ReadyBy | None = Field(default=None, validate_default=True)  # of a car that comes
    shortfall_price: float | None = Field(default=None, ge=0, le=1e6)
    minimum_kwh: float = Field(default=0.0, ge=0, le=1000)

    @property
    def flexible(self) -> bool:
        return self.kind == "flexible"

    @property
    def waits_without_power(self) -> bool:
        """Whether a machine that otherwise has power is cut while its job waits."""
        return not self.flexible and self.rest == "on" and self.plug.capabilities.switch

    @property
    def learns_departures(self) -> bool:
        return self.ready_by is not None and self.ready_by.learns

    def shortfall_per_kwh(self, cent: float) -> float:
        return _SHORTFALL_CENTS * cent if self.shortfall_price is None else self.shortfall_price

    @field_validator("ready_by", mode="before")
    @classmethod
    def _learned_where_the_plug_knows(cls, given: object, info: ValidationInfo) -> object:
        keys = info.data
        if given is not None or "plug" not in keys:
            return given
        runs_by_itself = any(map(keys.get, ("routines", "temperature", "self_start")))
        if keys["plug"].capabilities.car_present and keys.get("kind") == "flexible":
            return None if runs_by_itself else LEARNED
        return PRESETS.get(keys.get("appliance") or "", {}).get("ready_by")

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        keys = with_charger_defaults(keys)
        preset: dict[str, Any] = {}
        if (name := keys.get("appliance")) is not None:
            if not isinstance(name, str) or name not in PRESETS:
                hint = did_you_mean(str(name), list(PRESETS))
                raise InputError(f"appliance {quoted(name)} is not known: {hint}")
            preset = {key: value for key, value in PRESETS[name].items() if key != "ready_by"}
            if preset["kind"] == "flexible" and keys.keys() & {"duration", "energy_kwh"}:
                preset = {k: v for k, v in preset.items() if k not in ("duration", "energy_kwh")}
            if "temperature" in keys or keys.get("self_start"):
                preset.pop("routines", None)
        keys = preset | keys
        if keys.get("quiet") in (False, "", "none"):
            del keys["quiet"]
        return {"rest": "on" if keys.get("kind") == "cycle" else "off"} | keys

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.flexible and self.power_kw is None:
            raise InputError(
                "power_kw is missing: a flexible load needs it, such as power_kw = 7.2"
            )
        if not self.flexible and self.duration is None:
            raise InputError('duration is missing: a cycle needs it, such as duration = "2h"')
        if self.plug.capabilities.current_limit and not self.flexible:
            raise InputError('a wallbox charges a car: write appliance = "car"')
        if self.plug.capabilities.start_button and (self.flexible or self.rest == "off"):
            raise InputError(
                "a remote start is for a machine with a programme, which always has power: write "
                'appliance = "dishwasher" or kind = "cycle", and no rest'
            )
        if self.boost and (not self.flexible or self.rest == "on" or self.temperature):
            raise InputError(
                "a boost is a hint to a heat pump, which keeps its own temperature: it needs "
                'kind = "flexible" and rest = "off", and takes no temperature'
            )
        if self.temperature and not self.flexible:
            raise InputError('temperature needs kind = "flexible"')
        if self.temperature and (self.routines or self.self_start):
            raise InputError("temperature decides when it runs: remove routines and self_start")
        if self.self_start and self.rest == "on":
            raise InputError('self_start needs rest = "off": a load that rests on runs by itself')
        if self.quiet and self.quiet.start == self.quiet.end:
            raise InputError("quiet covers the whole day: leave some hours to run in")
        return self

    @model_validator(mode="after")
    def _can_learn_departures(self) -> Self:
        if self.minimum_kwh and (not self.flexible or self.temperature):
            raise InputError("minimum_kwh is for a car: remove it")
        if not self.learns_departures:
            return self
        if not self.flexible or self.temperature:
            raise InputError('ready_by = "learned" is for a car: remove it')
        if not self.plug.capabilities.car_present:
            raise InputError(
                "ready_by can be learned only with a plug that knows whether the car is there: "
                'give the plug a connected_topic, or give every day a time such as "07:00"'
            )
        return self

    @model_validator(mode="after")
    def _work_fits_a_week(self) -> Self:
        jobs: dict[str, Device | Routine] = {"energy_kwh": self}
        jobs |= {f"routines.{n}.energy_kwh": job for n, job in enumerate(self.routines, 1)}
        for key, job in jobs.items() if self.flexible and self.power_kw else ():
            if job.duration is None and (job.energy_kwh or 0) > (self.power_kw or 0) * 7 * 24:
                raise InputError(
                    f"{key}: {job.energy_kwh:g} kWh at {self.power_kw:g} kW would take more than "
                    "seven days. It is the energy of one job, in kWh and not in Wh"
                )
        return self


class Cluster(Section):
    """Devices that run one after the other, for one target and under one learner."""

    devices: tuple[str, ...] = Field(min_length=2, max_length=8)
    confirm: bool = False  # each later stage waits until someone says that the load was moved
    max_wait: Duration = 2 * HOUR  # between stages: wet laundry should not lie for long
