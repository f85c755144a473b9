"""Compares the coherence time and Doppler spread of measured links with ours. Nothing is fitted.

    ./run python tools/compare_links.py PLOT LINK...

Each LINK is a CSV file at 200 Hz of a 5.54 GHz link, with the columns time_s, north_m, east_m,
down_m, station_down_m, gain_re and gain_im.
"""

import sys
from pathlib import Path

import numpy as np
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli import plots

SAMP_RATE, CARRIER_HZ, SEEDS = 200, 5.54e9, 9


def figures(gain: np.ndarray) -> tuple[float, float]:
    """The coherence time in ms, and the Doppler spread in Hz."""
    found = uw.estimate_acf(gain, SAMP_RATE, max_lag_s=0.4)
    return 1e3 * found.coherence_time_s, found.doppler_spread_hz


def compare(link: str | Path) -> np.ndarray:
    """Two rows of `figures`: the measured ones, and the default channel's as a median of seeds."""
    rows = np.loadtxt(link, delimiter=",", skiprows=1)
    track, ground = uw.Track(rows[:, 0], rows[:, 1:4]), uw.Ground((0, 0, rows[0, 4]))
    scenario = uw.Scenario(CARRIER_HZ, track=track, ground=ground)
    channels = (uw.Channel(scenario, SAMP_RATE, seed=seed) for seed in range(SEEDS))
    ours = [figures(channel.process(np.ones(len(rows)))) for channel in channels]
    # A link lasts about 4 s, which can be too short for the estimator to be sure of a seed.
    return np.array([figures(rows[:, 5] + 1j * rows[:, 6]), np.nanmedian(ours, axis=0)])


def main(plot: str, *links: str) -> None:
    results = np.array([compare(link) for link in links])
    figure, axes = plots.new_figure(columns=2, size=(8, 4))
    titles = "Coherence time (ms)", "Doppler spread (Hz)"
    for axis, title, (measured, ours) in zip(axes, titles, results.T):
        print(title, "least, median, most:", np.percentile(ours / measured, [0, 50, 100]).round(2))
        span = 0, 1.1 * max(*measured, *ours)
        axis.plot(span, span, "0.6", linewidth=1, label="equal")
        axis.plot(measured, ours, "o", label="one link")
        axis.set(title=title, xlabel="measured", ylabel="emulated", xlim=span, ylim=span)
    axes[0].legend()
    figure.supxlabel("Indoor links from the WSR Toolbox, by Harvard-REACT", size="small")
    plots.save_figure(figure, Path(plot))


if __name__ == "__main__":
    main(*sys.argv[1:])
