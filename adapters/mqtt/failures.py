"""Why the broker cannot be reached, and what to do about it."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from ems.model.reasons import Reason
from ems.model.settings.mqtt import Mqtt
from ems.words import Words

_REFUSED_LOGIN = Reason("mqtt.refused_login")


class BrokerError(ConnectionError):
    def __init__(self, reason: Reason) -> None:
        super().__init__(Words().say(reason))
        self.reason = reason

    @property
    def refused_login(self) -> bool:
        return self.reason.values.get("cause") == _REFUSED_LOGIN


def cannot_connect(error: Exception, settings: Mqtt) -> BrokerError:
    cause = _cause(error, tls=settings.tls)
    return BrokerError(Reason("mqtt.cannot_connect", address=settings.address, cause=cause))


def _cause(error: Exception, *, tls: bool) -> Reason:
    if isinstance(code := getattr(error, "rc", None), ReasonCode):
        if code in ("Not authorized", "Bad user name or password"):
            return _REFUSED_LOGIN
        return Reason("mqtt.refused", code=str(code))
    # A bare time-out is our own: the broker closed the connection without a word.
    match ConnectionError() if isinstance(error, TimeoutError) else error.__context__:
        case ConnectionRefusedError():
            return Reason("mqtt.nothing_listens")
        case socket.gaierror():
            return Reason("mqtt.unknown_host")
        case TimeoutError():
            return Reason("mqtt.no_answer")
        case ssl.SSLCertVerificationError(verify_message=detail):
            return Reason("mqtt.untrusted", detail=detail)
        case ssl.SSLError() | ConnectionError() if tls:
            return Reason("mqtt.tls_failed")
        case ConnectionError():
            return Reason("mqtt.hung_up")
    return Reason.text(str(error))
