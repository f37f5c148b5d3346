"""Whether the inverter does what it was told, going by the measured power."""

from ems.control.battery.observer import IDLE_KW
from ems.model.battery import Mode
from ems.model.settings.battery import Battery
from ems.model.time import HOUR, MINUTE

_OBEYS_WITHIN = 10 * MINUTE
_RETURNS_WITHIN = HOUR  # later, an idle battery has reasons of its own


class Obedience:
    """Notes a mode that the measured power has contradicted for a while."""

    def __init__(self) -> None:
        self.ignored: Mode | None = None
        self._doubted: tuple[Mode, float] | None = None  # and since when

    def check(self, now: float, mode: Mode, set_at: float, obeys: bool | None) -> None:
        if mode == "normal" and now - set_at > _RETURNS_WITHIN and self.ignored != mode:
            obeys = None
        if obeys is not False:
            self._doubted = None
            self.ignored = None if obeys and self.ignored == mode else self.ignored
        elif self._doubted is None or self._doubted[0] != mode:
            self._doubted = mode, now
        elif now - self._doubted[1] >= _OBEYS_WITHIN:
            self.ignored = mode


def bears_out(
    battery: Battery, mode: Mode, percent: float, kw: float, grid_kw: float | None
) -> bool | None:
    """None where the readings cannot tell. Without a meter, only a plain refusal shows."""
    clearly = max(2 * IDLE_KW, 0.05 * battery.power_kw)
    has_charge = percent > battery.reserve_percent + 10
    has_room = percent < 85  # above that, many batteries slow their charge
    imports = grid_kw is not None and grid_kw > clearly
    exports = grid_kw is not None and grid_kw < -clearly
    flat_out = abs(kw) > 0.7 * battery.power_kw
    match mode:
        case "hold":
            if kw < -clearly:
                return False
            return True if has_charge and (imports or grid_kw is None) else None
        case "charge":
            if kw > clearly and (imports or flat_out or grid_kw is None):
                return True
            return False if has_room and not exports else None
        case "export":
            if kw < -clearly and (exports or flat_out or grid_kw is None):
                return True
            return False if has_charge else None
    still_holds = imports and has_charge and kw > -IDLE_KW
    still_exports = exports and kw < -clearly
    if still_holds or still_exports:
        return False
    return True if kw < -IDLE_KW else None
