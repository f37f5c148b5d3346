"""Time and peak memory of reading made-up 5-minute prices. Run this file by hand."""

import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

READ = """
import resource, sys, time
from pathlib import Path
from adapters.prices.files import read_prices
began = time.process_time()
count = len(read_prices(Path(sys.argv[1]), timezone="Europe/Berlin"))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{count:>9,} rows {time.process_time() - began:6.2f} s of CPU {peak:5.0f} MiB")
"""
LAYOUTS = {
    "start,price": ("UTC", lambda at, price: f"{at:%FT%TZ},{price / 1000:.5f}"),
    "Datum;Preis [€/MWh]": (
        "Europe/Berlin",
        lambda at, price: f"{at:%d.%m.%Y %H:%M};" + f"{price:.2f}".replace(".", ","),
    ),
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for heading, (zone, write) in LAYOUTS.items():
            for years in (1, 10):
                with path.open("w", encoding="utf-8") as file:
                    print(heading, file=file)
                    for n in range(years * 365 * 288):
                        at = datetime.fromtimestamp(1_420_070_400 + n * 300, ZoneInfo(zone))
                        print(write(at, n * 7919 % 30011 / 100 - 20), file=file)
                print(f"{heading:<20}{years:>3} years", end=" ", flush=True)
                subprocess.run([sys.executable, "-c", READ, path], check=True)


if __name__ == "__main__":
    main()
