"""A battery and its inverter. Energy is in kWh, and `stored` counts what is above the reserve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Floats
from ems.model.battery import Mode

# The least and the most that a mode takes in, as shares of full power.
_BOUNDS = {"normal": (-1, 1), "hold": (0, 1), "charge": (1, 1), "export": (-1, -1)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Storage:
    usable_kwh: float
    power_kw: float
    efficiency: float  # each way
    wear: float  # money for each kWh discharged

    def wishes(self, modes: Sequence[Mode], net: Floats, hours: float) -> Floats:
        """What each mode would take in while the house needs `net`, as `[..., mode, sample]`."""
        least, most = self.power_kw * hours * np.array([_BOUNDS[mode] for mode in modes]).T
        wishes: Floats = np.minimum(np.maximum(-net[..., None, :], least[:, None]), most[:, None])
        return wishes

    def flow(self, stored: Floats | float, wish: Floats) -> Floats:
        """As much of a wish as fits. It is negative while discharging."""
        room = (self.usable_kwh - stored) / self.efficiency
        return np.minimum(np.maximum(wish, -stored * self.efficiency), room)

    def rise(self, flow: Floats) -> Floats:
        """What a flow adds to the stored energy, after losses."""
        return np.minimum(flow * self.efficiency, flow / self.efficiency)

    def wish(self, mode: Mode, net_kw: float) -> float:
        """The kW that one mode would take in."""
        least, most = _BOUNDS[mode]
        return min(max(-net_kw, least * self.power_kw), most * self.power_kw)

    def step(self, mode: Mode, stored: float, net: float, hours: float) -> tuple[float, float]:
        """For single numbers: the flow, and what is stored after it."""
        room = (self.usable_kwh - stored) / self.efficiency
        flow = min(max(self.wish(mode, net / hours) * hours, -stored * self.efficiency), room)
        return flow, stored + min(flow * self.efficiency, flow / self.efficiency)

    def cost(self, net: float, flow: float, buy: float, sell: float) -> float:
        """The bill and the wear."""
        grid = net + flow
        return grid * (buy if grid > 0 else sell) - self.wear * min(flow, 0.0)
