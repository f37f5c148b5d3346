"""How likely a job is to be cancelled, by how long it has waited."""

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.home.opinions import KNOTS, Record
from ems.model.time import HOUR

_KEPT = 0.995  # of the counts, at each job
_PATIENT_HOURS = 300.0  # as if jobs had waited so long without being cancelled
_ALIKE_HOURS = 50.0  # the weight of the overall rate in each delay's own


def count(record: Record, hours: float, *, cancelled: bool) -> None:
    """A job has waited so long."""
    waited = np.diff(np.minimum(KNOTS, hours), append=hours)
    record.waited = (_KEPT * np.array(record.waited) + waited).round(3).tolist()
    record.cancelled = [round(_KEPT * times, 4) for times in record.cancelled]
    if cancelled:
        record.cancelled[int(KNOTS.searchsorted(hours)) - 1] += 1


def hazard(record: Record, late: Floats, step: float) -> Floats:
    """The chance of a cancellation in each slot, for starts that are so many hours late.

    It is 1 − exp(−rate × hours), where a delay's rate is its cancellations per hour waited.
    """
    waited, cancelled = np.array(record.waited), np.array(record.cancelled)
    usual = cancelled.sum() / (waited.sum() + _PATIENT_HOURS)
    rates = (cancelled + _ALIKE_HOURS * usual) / (waited + _ALIKE_HOURS)
    per_hour = np.where(late < 0, 0, rates[np.maximum(KNOTS.searchsorted(late, "right") - 1, 0)])
    return np.minimum(-np.expm1(-per_hour * step / HOUR), 0.5)
