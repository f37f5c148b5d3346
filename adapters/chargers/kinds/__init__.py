"""One driver for each kind of wallbox."""

from adapters.chargers.driver import ChargerDriver
from adapters.chargers.kinds.evcc import Evcc
from adapters.chargers.kinds.goe import GoE
from adapters.chargers.kinds.openevse import OpenEvse
from ems.model.settings.chargers import EvccCharger, GoECharger, MqttCharger


def driver_for(plug: MqttCharger) -> ChargerDriver:
    if isinstance(plug, EvccCharger):
        return Evcc(plug)
    return GoE(plug) if isinstance(plug, GoECharger) else OpenEvse(plug)
