"""The real `ems`, with one fault put in from outside: `rigged.py FAULT FILE run --config ...`."""

import os
import signal
import sys
import time
from pathlib import Path


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def clock(file):
    """The file holds the seconds to add to the wall clock, and to the steady one."""
    wall, steady = time.time, time.monotonic
    time.time = lambda: wall() + float(file.read_text().split()[0])
    time.monotonic = lambda: steady() + float(file.read_text().split()[1])


def learner(file):
    """Every method raises while the file exists."""
    from ems.learning.home.model_learner import ModelLearner

    def failing(method):
        return lambda *args, **keys: 1 / 0 if file.exists() else method(*args, **keys)

    for name, method in list(vars(ModelLearner).items()):
        if callable(method) and not name.startswith("_"):
            setattr(ModelLearner, name, failing(method))


def commit(file):
    """Dies at the next commit, "before" or "after" it as the file says."""
    from ems.storage.store import Store

    real = Store.commit

    def fatal(*arguments):
        if not file.exists():
            return real(*arguments)
        if file.read_text() == "after":
            real(*arguments)
        file.unlink()
        return die()

    Store.commit = fatal


def migration(file):
    """A version with one more step, which dies half way through it if the file exists."""
    from ems.storage import migrations

    def step(operations):
        operations.execute("ALTER TABLE jobs RENAME TO moving")
        operations.execute("CREATE TABLE ballast AS SELECT randomblob(4000000)")  # spills to disk
        if file.exists():
            die()
        operations.execute("ALTER TABLE moving RENAME TO jobs")

    migrations.STEPS.append(step)


if __name__ == "__main__":
    fault, file = sys.argv.pop(1), Path(sys.argv.pop(1))
    {f.__name__: f for f in (clock, learner, commit, migration)}[fault](file)

    from ems.cli import main

    main()
