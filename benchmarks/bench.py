"""Times the blocks beside GNU Radio's stock faders, then the engine, views, bridge and log readers.

Each case has a process of its own, so that its peak memory is its own. Run nothing else meanwhile.
"""

from __future__ import annotations

import argparse
import functools
import itertools
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
from cases import CASES, RATE, TABLES, Case
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw


@functools.cache
def fading_record() -> np.ndarray:
    return uw.Channel(uw.Scenario(wobble=uw.Wiener()), RATE).process(np.ones(1 << 19))


def seconds_for(case: Case, samples: int) -> float:
    top, block = gr.top_block(), case.make()
    source, head = blocks.null_source(8), blocks.head(8, samples)
    if case.live_inputs:
        source = blocks.vector_source_c(fading_record(), True)
    top.connect(source, head)
    for port in range(case.live_inputs or case.inputs):
        top.connect(head, (block, port))
    for port in range(case.outputs):
        top.connect((block, port), blocks.null_sink(8))
    start = time.perf_counter()
    top.run()
    return time.perf_counter() - start


def measure(case: Case, seconds: float) -> dict[str, float]:
    """The median of three runs of about this length, or longer if the start is slow."""
    samples = 1000
    took = min(seconds_for(case, samples) for _ in range(2))
    seconds = max(seconds, min(10 * took, 2), 1 if case.live_inputs else 0)
    while took < 0.7 * seconds:
        samples = int(samples * min(seconds / took, 30))
        took = seconds_for(case, samples)
    took = statistics.median([took, seconds_for(case, samples), seconds_for(case, samples)])
    # getrusage would count what the parent held when it started this process.
    peak_mb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return {"rate": samples * case.links / took, "mb": peak_mb}


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def table(cases: dict[str, Case], words: list[str], seconds: float, runs: int) -> None:
    """Prints Markdown. Ratios are to the first case, in the same run."""
    stock = next(iter(cases))
    names = [name for name in cases if any(word.lower() in name.lower() for word in words)]
    if not names:
        return
    names = list(dict.fromkeys([stock, *names]))
    results: dict[str, list[dict[str, float]]] = {name: [] for name in names}
    print("\n| Case | MS/s | Ratio | Range | Needed | Peak MB |\n|---|---|---|---|---|---|")
    for run, name in itertools.product(range(runs), names):
        command = [sys.executable, __file__, "--case", name, "--seconds", str(seconds)]
        results[name].append(json.loads(subprocess.check_output(command).splitlines()[-1]))
        if run < runs - 1:
            continue
        rates, mb = ([result[key] for result in results[name]] for key in ("rate", "mb"))
        ratios = np.divide(rates, [result["rate"] for result in results[stock]])
        ratio, least = statistics.median(ratios), cases[name].least
        cells = [
            name,
            figure(statistics.median(rates) / 1e6),
            figure(ratio),
            f"{figure(min(ratios))}–{figure(max(ratios))}" if runs > 1 and name != stock else "",
            f"{least:g}{' SHORT' * bool(ratio < least)}" if least else "",
            figure(max(mb)),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="only cases whose name has one")
    parser.add_argument("--runs", type=int, default=1, help="give the median of this many")
    parser.add_argument("--seconds", type=float, default=0.4, help="length of one flowgraph's run")
    parser.add_argument("--case", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.case:
        print(json.dumps(measure(CASES[args.case], args.seconds)))
        return
    print(f"GNU Radio {gr.version()}, NumPy {np.__version__}, Numba {numba.__version__}")
    for cases in TABLES:
        table(cases, args.words, args.seconds, args.runs)
    for name in ("engine", "delay", "views", "bridge", "logs", "link", "terrain", "error_rates"):
        if any(word.lower() in name for word in args.words):
            print(flush=True)
            subprocess.run([sys.executable, __file__.replace("bench.py", f"{name}.py")], check=True)


if __name__ == "__main__":
    main()
