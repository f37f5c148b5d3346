"""One car's learner: it remembers the stays, and plans the present one by them."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ems.learning.car import explain
from ems.learning.car.planning import Charge, ChargePlan, Habits, plan_charge
from ems.learning.car.stays import Stay
from ems.learning.outlook import Outlook
from ems.model.memory import Document, Memory
from ems.model.reasons import Reason
from ems.model.views import QTableView

_REMEMBERED = 240  # stays; by then one counts a quarter at most


@dataclass
class _Stays(Document):
    stays: tuple[Stay, ...] = ()


@dataclass
class _Table(Document):
    """The Q-table with which the latest stay began."""

    arrived: float | None = None
    table: QTableView | None = None


class CarLearner:
    def __init__(self, device: str, memory: Memory, zone: ZoneInfo, guess_kwh: float) -> None:
        self._memory, self._zone, self._guess_kwh = memory, zone, guess_kwh
        self._seen = memory.open(f"stays/{device}", _Stays)
        self._stored = memory.open(f"stay-table/{device}", _Table)
        self._habits: Habits | None = None

    @property
    def stays(self) -> tuple[Stay, ...]:
        return self._seen.stays

    @property
    def habits(self) -> Habits:
        self._habits = self._habits or Habits.fit(self.stays, self._zone, self._guess_kwh)
        return self._habits

    @property
    def table(self) -> QTableView | None:
        return self._stored.table

    def plan(self, charge: Charge, outlook: Outlook) -> tuple[ChargePlan, Reason]:
        plan = plan_charge(self.habits, charge, outlook)
        if self._stored.arrived != charge.arrived:
            self._stored.arrived = charge.arrived
            self._stored.table = explain.table_view(plan, charge, outlook, self._zone)
        return plan, explain.why(self.habits, charge, outlook, plan)

    def learn(self, stay: Stay) -> None:
        self._seen.stays = (*self.stays, stay)[-_REMEMBERED:]
        self._habits = None

    def reset(self) -> None:
        self._memory.clear(self._seen)
        self._memory.clear(self._stored)
        self._habits = None
