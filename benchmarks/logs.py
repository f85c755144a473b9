"""What a log ten times as long costs to read."""

from __future__ import annotations

import sys
import tempfile
import timeit
from pathlib import Path

from gnuradio import uavwobble as uw

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from log_files import WRITERS, flight


def seconds_for(suffix: str, samples: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"flight.{suffix}")
        path.write_bytes(WRITERS[suffix](flight(samples)))
        return min(timeit.repeat(lambda: uw.read_flight_log(path), number=1, repeat=3))


if __name__ == "__main__":
    print("| Format | 100,000 attitudes | Against 10,000 |\n|---|---|---|")
    for suffix in WRITERS:
        short, long = seconds_for(suffix, 10_000), seconds_for(suffix, 100_000)
        print(f"| `.{suffix}` | {long:.2f} s | {long / short:.1f}× |")
