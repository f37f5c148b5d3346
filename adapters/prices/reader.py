"""Reads the `file` source in a process of its own, so that the daemon stays small and awake."""

import asyncio
import pickle
import sys
from array import array
from contextlib import suppress
from pathlib import Path

from adapters.prices.options import Options
from ems.model.errors import InputError

MAX_BYTES = 8 * 1024 * 1024  # reading takes some fifteen times that in memory


async def read_apart(path: Path, options: Options) -> "array[float]":
    """Start, end and price of each interval, one after the other."""
    pipe = asyncio.subprocess.PIPE
    command = ("-P", "-c", f"from {__name__} import _answer; _answer()")
    child = await asyncio.create_subprocess_exec(sys.executable, *command, stdin=pipe, stdout=pipe)
    try:
        answer, _ = await child.communicate(pickle.dumps((path, options)))
    finally:
        with suppress(ProcessLookupError):
            child.kill()
    if child.returncode == 2:
        raise InputError(answer.decode())
    if child.returncode:
        raise OSError(0, "reading it failed, perhaps for lack of memory")
    return array("d", answer)


def _answer() -> None:
    from adapters.prices.files import read_file

    path, options = pickle.load(sys.stdin.buffer)
    try:
        prices = read_file(path, options, MAX_BYTES)
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(2)
    sys.stdout.buffer.write(array("d", (number for price in prices for number in price[:3])))
