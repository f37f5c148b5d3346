"""The contract's messages as models. They check the input, and make the OpenAPI document."""

from typing import Any, ClassVar, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    field_validator,
    model_validator,
)

from ems.model import events
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.fields import Amount, Duration, Energy, Number, Priority, Stars, Text, Time

MAX_LOADS = 32  # that a limit names


class Body(BaseModel):
    model_config = ConfigDict(defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _is_an_object(cls, body: object) -> object:
        """A null is an absent key. A misspelt `deadline` must not pass for a job without one."""
        if not isinstance(body, dict):
            raise InputError(f"expected a JSON object, not {quoted(body)}")
        for key in body if cls.model_config.get("extra") == "forbid" else ():
            if key not in cls.model_fields:
                hint = did_you_mean(key, list(cls.model_fields))
                raise InputError(f"unknown key {quoted(key)}: {hint}")
        return {key: value for key, value in body.items() if value is not None}


class Command(Body):
    model_config = ConfigDict(extra="forbid")
    makes: ClassVar[type[events.Command]]

    ref: Text | None = Field(default=None, description="Your own mark, repeated in the answer")

    def event(self) -> events.Command:
        return self.makes(**self._arguments())

    def _arguments(self) -> dict[str, Any]:
        arguments = dict(self)
        if (stars := arguments.pop("rating", None)) is not None:
            arguments["dissatisfaction"] = (5 - stars) / 4
        return arguments


class JobCommand(Command):
    id: Text | None = None
    device: Text | None = Field(default=None, description="Stands for its job, without an id")

    @model_validator(mode="after")
    def _names_a_job(self) -> Self:
        if not (self.id or self.device):
            raise InputError("name an id or a device")
        return self


class Terms(Body):
    target: Time | None = Field(default=None, description="The preferred finish")
    earliest: Time | None = Field(default=None, description="It starts no sooner")
    deadline: Time | None = Field(default=None, description="It finishes by then")
    duration: Duration | None = None
    energy_kwh: Energy | None = None


class Request(Command, Terms):
    """Ask for a job."""

    makes = events.Request
    device: Text = Field(description="A device or a cluster")
    id: Text | None = Field(default=None, description="A known id changes nothing")
    requested_at: Time | None = None
    priority: Priority = Field(default=1, description="2 is urgent")


class Change(JobCommand, Terms):
    """Give an open job new terms. It stays the same job."""

    makes = events.Change
    priority: Priority | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        terms = [*Terms.model_fields, "priority"]
        if self.model_fields_set.isdisjoint(terms):
            raise InputError(f"give what is to change: any of {', '.join(terms)}")
        return self


class Cancel(JobCommand):
    """Cancel a job, or a device's oldest open one."""

    makes = events.Cancel


class Run(JobCommand):
    """Run a job now, or a device's oldest open one."""

    makes = events.RunNow


class Confirm(JobCommand):
    """Say that the load was moved, so that the next stage may start."""

    makes = events.Confirm


class Evaluation(JobCommand):
    """Rate the timing of a job, or of a device's last one."""

    makes = events.Evaluation
    rating: Stars | None = None
    dissatisfaction: Amount | None = Field(default=None, description="Instead of a rating")

    @model_validator(mode="after")
    def _has_one_verdict(self) -> Self:
        if (self.rating is None) == (self.dissatisfaction is None):
            raise InputError("give either a rating from 1 to 5 or a dissatisfaction from 0 up")
        return self


class Answer(Command):
    """Answer the question about a job with the stars that you would have given."""

    makes = events.Answer
    id: Text
    rating: Stars


class Away(Command):
    """Say that nobody is home. With no `until`, you are back."""

    makes = events.Away
    until: Time | None = None


class Pause(Command):
    """Pause or resume a device, or the whole home."""

    makes = events.Pause
    device: Text | None = None
    paused: StrictBool = True


class KeepOff(Command):
    """Keep a device off, until this is lifted with `off: false` or it is asked to run."""

    makes = events.KeepOff
    device: Text
    off: StrictBool = True


class Reset(Command):
    """Forget what was learned about a device."""

    makes = events.Reset
    device: Text


class Gamma(Command):
    """Set what you would pay to avoid one 1-star job."""

    makes = events.SetGamma
    gamma: Amount


class ResumeTest(Command):
    """Cut the next programme as it begins, to see whether the machine carries on."""

    makes = events.ResumeTest
    device: Text
    duration: Duration = Field(default="60s", validate_default=True)


class Limit(Command):
    """Cap the power for a time. No `kw` lifts the cap."""

    makes = events.PowerLimit
    kw: Amount | None = None
    until: Time | None = None
    devices: tuple[Text, ...] | None = Field(
        default=None, min_length=1, max_length=MAX_LOADS, description="The loads that it applies to"
    )

    @field_validator("devices", mode="before")
    @classmethod
    def _is_a_list(cls, names: object) -> object:
        if not isinstance(names, list | tuple) or not 0 < len(names) <= MAX_LOADS:
            raise InputError(f'give a list of 1 to {MAX_LOADS} names, such as ["car"]')
        return names


COMMANDS: dict[str, type[Command]] = {
    "request": Request,
    "change": Change,
    "cancel": Cancel,
    "run": Run,
    "confirm": Confirm,
    "evaluation": Evaluation,
    "answer": Answer,
    "away": Away,
    "reset": Reset,
    "pause": Pause,
    "keep-off": KeepOff,
    "gamma": Gamma,
    "resume-test": ResumeTest,
    "limit": Limit,
}


class Clock(Body):
    now: Time


class Row(Body):
    start: Time
    end: Time
    estimated: StrictBool = False

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.end <= self.start:
            raise InputError("its end is not after its start")
        return self


class PriceRow(Row):
    value: Number = Field(validation_alias="price", title="Price", description="For a kWh")


class SignalRow(Row):
    value: Number


class Prices(Body):
    """Market prices, past or future, to be merged over what is known."""

    rows: list[PriceRow] = Field(validation_alias=AliasChoices("prices", "values"), fail_fast=True)


class Signal(Body):
    """Another signal of the grid, such as its carbon intensity."""

    rows: list[SignalRow] = Field(validation_alias=AliasChoices("values", "prices"), fail_fast=True)
