"""Long work on every core, with progress on standard error."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")


@contextmanager
def progress(title: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much is done. Without a terminal it prints each tenth."""
    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    shown = -1

    def show(done: float) -> None:
        nonlocal shown
        if (tenths := int(10 * done / total)) > shown:
            shown = tenths
            print(f"{title}: {done / total:.0%}", file=sys.stderr, flush=True)

    show(0)
    yield show


def on_every_core(title: str, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T]:
    """`work(*task)` for each task, in order."""
    cores = min(os.cpu_count() or 1, len(tasks))
    results = []
    with ProcessPoolExecutor(cores) as pool:
        answers = (pool.map if cores > 1 else map)(work, *zip(*tasks, strict=True))
        with progress(title, len(tasks)) as show:
            for result in answers:
                results.append(result)
                show(len(results))
    return results
