"""What a terrain costs the stream and the link report, in CPU time.

The mission lasts 30 minutes, and follows the ground to 12 km from its station. Each run has new
nodes to compute. The stream is compared with the same flight over a smooth Earth.
"""

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from gnuradio import uavwobble as uw
from scipy.ndimage import gaussian_filter

LEGS = [(47.10, 8.10), (47.20, 8.15), (47.19, 8.03), (47.11, 8.09)]
STREAMS = {
    "flat": (1.92e6, {}),
    "wideband": (23.04e6, {"profile": "tdl_c", "delay_spread_s": 1e-7}),
}
BLOCK = np.ones(1 << 15, np.complex64)


def scenario_in(folder: Path) -> uw.Scenario:
    heights = gaussian_filter(np.random.default_rng(0).normal(500, 4000, (1080, 1080)), 25)
    grid = rasterio.Affine(1 / 3600, 0, 8, 0, -1 / 3600, 47.3)
    layout = {"count": 1, "dtype": "float32", "crs": "EPSG:4326", "transform": grid}
    with rasterio.open(folder / "hills.tif", "w", "GTiff", 1080, 1080, **layout) as file:
        file.write(heights, 1)
    rows = [f"{n} 0 10 16 0 0 0 0 {a} {b} 100 1" for n, (a, b) in enumerate(LEGS, 1)]
    (folder / "a.waypoints").write_text("\n".join(["QGC WPL 110", *rows]))
    terrain = uw.read_terrain(folder / "hills.tif")
    track = uw.read_mission(folder / "a.waypoints", 18, terrain=terrain)
    return uw.Scenario(2.4e9, track=track, ground=uw.Ground((0, 0, -5)), terrain=terrain)


def stream_s(scenarios: list[uw.Scenario], rate: float, seconds: float) -> np.ndarray:
    """For each, the CPU time of a second of flight at the far end. They play in turns."""
    channels, spent = [uw.Channel(s, rate) for s in scenarios], np.zeros(len(scenarios))
    for channel in channels:
        channel.update(flight_time_s=600)
        channel.process(BLOCK)
    for _ in range(turns := round(seconds * rate / len(BLOCK) / 32)):
        for number, channel in enumerate(channels):
            start = time.process_time()
            for _ in range(32):
                channel.process(BLOCK)
            spent[number] += time.process_time() - start
    return spent * rate / (turns * 32 * len(BLOCK))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        hilly = scenario_in(Path(folder))
        start = time.process_time()
        uw.link_report(hilly, 20, 10e6)
        took_s, minutes = time.process_time() - start, hilly.track.duration_s / 60
        print(
            f"the report of {minutes:.0f} minutes over terrain: {took_s:.1f} s (needed: under 10)"
        )
        hilly = replace(hilly, carrier_hz=2.45e9)
        lifted = replace(hilly.track, position_m=hilly.track.position_m - (0, 0, 300))
        smooth = replace(hilly, track=lifted, terrain=None)
        for name, (rate, more) in STREAMS.items():
            pair = [replace(scenario, **more) for scenario in (smooth, hilly)]
            without, with_terrain = stream_s(pair, rate, 3e8 / rate)
            print(
                f"{name} at {rate / 1e6:g} MS/s: {without:.4f} cores, and {with_terrain:.4f} with "
                f"terrain: {100 * (with_terrain / without - 1):+.0f} % (needed: at most +20)"
            )
