"""A simulated year of one home that has it all, with trips, reloads, outages and kills.

    python -m tests.benchmarks.together [--first 2026-03-02] [--days 364] [--seed 0] [--mishaps 0.5]

It takes some seconds for each day, and prints the result so far every week.
It fails if a safety rule was broken, or if a booked figure is over 1% off.
"""

import argparse
import tempfile
from pathlib import Path

from ems.model.time import DAY, HOUR
from tests.together.books import peak_charges
from tests.together.trial import Trial


def show(trial, days):
    figures = trial.figures()
    print(f"\nAfter {days} days, with {dict(sorted(trial.home.counts.items()))}")
    for name, figure in figures.items():
        print(f"{name:24} {figure.booked:9.2f} {figure.metered:9.2f} {figure.error:+7.2%}")
    print(f"Of all the devices' energy, {trial.share_of_no_job:.2%} could be no job's.")
    print(f"With the time that ems was down, the peaks cost {peak_charges(trial.home.lived):.2f}.")
    print("Warnings:", dict(trial.warnings))
    print("Never put to the test:", [rule for rule, n in trial.rules.tested.items() if not n])
    print("Breaches:", trial.rules.breaches, flush=True)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", default="2026-03-02")
    parser.add_argument("--days", type=int, default=364)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--mishaps", type=float, default=0.5, help="on a mean day")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), **vars(options), punctual=False)
        began = trial.home.now
        for days in range(7, options.days, 7):
            show(trial.live(began + days * DAY + 15 * HOUR), days)  # when few jobs are open
        figures = show(trial.live(), options.days)
    return bool(trial.rules.breaches) or any(abs(f.error) > 0.01 for f in figures.values())


if __name__ == "__main__":
    raise SystemExit(main())
