"""Ways in which real wallboxes are reported to stray from the standard."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class WallboxQuirks:
    vendor: str = "Simulated"
    # Connecting
    boots: bool = True  # otherwise only when it is asked to
    tells_status: bool = True  # on connecting
    answers_after: float = 0.0  # seconds
    names_protocol: bool = True
    stray_commas: bool = False  # in its JSON
    dated_1970: bool = False
    # Transactions
    starts_alone: bool = True
    own_tag: str | None = None  # a remote start must name it
    sticks_after_remote_stop: bool = False  # in `Finishing`, until a replug
    upset_by_availability: bool = False  # `ChangeAvailability` makes it fault
    # Profiles
    kinds: tuple[str, ...] = ("Absolute", "Relative")
    refuses_top_level: bool = False  # the one that it advertises
    top_level: int = 8
    most_periods: int = 24
    refused_purposes: tuple[str, ...] = ()
    ignored_purposes: tuple[str, ...] = ()  # accepted all the same
    default_for_next_car: bool = False  # a `TxDefaultProfile` leaves the present one alone
    unit: str = "Current,Power"  # as it advertises it
    steps: tuple[int, ...] = ()  # the only currents that it gives
    # Its meter
    reboots_on_measurands: bool = False  # that it accepted, but lacks
    least_interval: float = 0.0  # seconds
    phases_only: bool = False  # in kW, and tagged "L1-N"
    energy_only: bool = False
    register_restarts: bool = False  # with each session


# One box for each report, and for some a second that has it in another form.
QUIRKY = {
    "silent": WallboxQuirks(boots=False, tells_status=False),
    "slow": WallboxQuirks(answers_after=61),
    "sticks": WallboxQuirks(sticks_after_remote_stop=True),
    "needs a start": WallboxQuirks(starts_alone=False),
    "own tag": WallboxQuirks(starts_alone=False, own_tag="PLUGCHARGE"),
    "absolute only": WallboxQuirks(kinds=("Absolute",)),
    "relative only": WallboxQuirks(vendor="Wall Box Chargers", kinds=("Relative",)),
    "relative only, of an unknown make": WallboxQuirks(kinds=("Relative",)),
    "refuses its level": WallboxQuirks(refuses_top_level=True),
    "refuses the default": WallboxQuirks(refused_purposes=("TxDefaultProfile",)),
    "ignores the default": WallboxQuirks(ignored_purposes=("TxDefaultProfile",)),
    "default for the next car": WallboxQuirks(default_for_next_car=True),
    "one period": WallboxQuirks(most_periods=1),
    "one period and one level": WallboxQuirks(most_periods=1, top_level=0),
    "watts": WallboxQuirks(unit="W"),
    "steps": WallboxQuirks(steps=(6, 8, 10, 13, 16)),
    "touchy": WallboxQuirks(upset_by_availability=True),
    "reboots": WallboxQuirks(reboots_on_measurands=True),
    "sparse meter": WallboxQuirks(least_interval=60, phases_only=True, register_restarts=True),
    "energy only": WallboxQuirks(energy_only=True),
    "no clock": WallboxQuirks(dated_1970=True),
    "poor client": WallboxQuirks(names_protocol=False, stray_commas=True),
}
