"""Memory and relay lateness of the real daemon under 1,000 messages a second, on loopback.

python -m tests.benchmarks.flood [--seconds 60] [KIND ...]
"""

import argparse
import io
import statistics
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from tests.faults.flooding import FLOODS, flood
from tests.support.broker import Broker


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(FLOODS), help=", ".join(FLOODS))
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    print("flood     messages  switches  late: median, most  MiB: before, peak")
    for kind in arguments.kinds:
        with (
            tempfile.TemporaryDirectory() as folder,
            Broker(Path(folder) / "mosquitto") as broker,
            redirect_stdout(io.StringIO()),  # the daemon's log
        ):
            result = flood(Path(folder), broker, kind, arguments.seconds)
        late = f"{statistics.median(result.lateness):.3f} s, {max(result.lateness):.3f} s"
        memory = f"{result.before_mib:.1f}, {result.peak_mib:.1f}"
        print(
            f"{kind:9} {result.sent:8} {len(result.lateness):9} {late:>19} {memory:>18}", flush=True
        )


if __name__ == "__main__":
    main()
