"""The daemon's life as a process: standing by for settings, and answering signals."""

import asyncio
import signal
from collections.abc import Callable

from adapters.setup.file import SettingsFile
from ems.cli.wiring import Wiring
from ems.daemon.daemon import Daemon
from ems.model.errors import InputError

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


async def serve(file: SettingsFile, standby_at: str | None, hung_up: Callable[[], bool]) -> None:
    """Run until SIGTERM or Ctrl-C. `hung_up` says whether SIGHUP came while we were starting.

    With `standby_at`, settings that cannot be used are no error: a page says what to do.
    """
    loop, standby = asyncio.get_running_loop(), None
    try:
        settings = file.load()
    except InputError:
        if standby_at is None:
            raise
        from adapters.web.standby import Standby

        standby = Standby(file, standby_at)
        waiting = asyncio.create_task(standby.wait())
        for number in _STOP_SIGNALS:
            loop.add_signal_handler(number, waiting.cancel)
        await asyncio.wait([waiting])
        if waiting.cancelled():
            return
        settings = waiting.result()
    daemon = Daemon(settings, file.load)
    if standby:
        standby.hand_over(daemon)
    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, daemon.stop)
    loop.add_signal_handler(signal.SIGHUP, daemon.reload_soon)
    if hung_up():
        daemon.reload_soon()
    await daemon.run(Wiring(file))
