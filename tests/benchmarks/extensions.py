"""What each of the paper's extensions is worth, in a simulated half year.

python -m tests.benchmarks.extensions
"""

from simulators.replay.score import score
from tests.support import extensions as homes

DAYS = 182
PAIRS = {
    "self-start": (
        (homes.hot_water(DAYS, False), "model-q"),
        (homes.hot_water(DAYS, True), "model-q"),
    ),
    "temperature": (
        (homes.cooling(DAYS, False), "model-q"),
        (homes.cooling(DAYS, True), "model-q"),
    ),
    "routine": ((homes.pool(DAYS), "at-once"), (homes.pool(DAYS), "model-q")),
    "cluster": ((homes.laundry(DAYS, True), "at-once"), (homes.laundry(DAYS, True), "model-q")),
    "run now": ((homes.never_rates(DAYS, 0), "model-q"), (homes.never_rates(DAYS, 0.5), "model-q")),
    "carbon": ((homes.carbon(DAYS, 0), "model-q"), (homes.carbon(DAYS, 0.3), "model-q")),
}

if __name__ == "__main__":
    for name, pair in PAIRS.items():
        without, having = (score(*run) for run in pair)
        print(f"{name}: cost {without.cost:.1f} -> {having.cost:.1f}", end=", ")
        print(f"kg {without.carbon_kg:.0f} -> {having.carbon_kg:.0f}", flush=True)
