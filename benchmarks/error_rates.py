"""The wall time of an error-rate curve on one worker and on two. It needs two idle cores."""

import time

import numpy as np
from gnuradio import uavwobble as uw

FLY_BY = uw.Scenario(
    5.8e9,
    uw.Gaussian(),
    track=uw.Track.waypoints([(-200, 40, -30), (200, 40, -30)], 20),
    ground=uw.Ground((0, 0, -2)),
)
DRAWS, SNRS_DB, NEEDED = 300, [0, 4, 8, 12], 1.7


def bpsk(channel: uw.Channel, rng: np.random.Generator) -> tuple[int, int]:
    sent = rng.choice([-1, 1], 20_000)
    heard = channel.process_with_truth(sent)
    return np.sum((heard.signal * heard.gain.conj()).real * sent < 0), len(sent)


def seconds(n_jobs: int, draws: int) -> float:
    start = time.perf_counter()
    uw.error_rates(bpsk, FLY_BY, 1e6, SNRS_DB, draws=draws, n_jobs=n_jobs, progress=False)
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds(1, 2)
    print(f"Two workers start in {seconds(2, 8):.1f} s, and stay for later calls")
    one, two = np.median([[seconds(n, DRAWS) for n in (1, 2)] for _ in range(3)], axis=0)
    print(f"{DRAWS} draws at {len(SNRS_DB)} SNRs: {one:.1f} s on one worker, {two:.1f} s on two")
    print(f"Ratio {one / two:.2f}, needed {NEEDED}{' SHORT' * bool(one / two < NEEDED)}")
