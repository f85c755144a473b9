"""Calibrates on each of some flights at one site, and predicts the others with nothing refitted.

    ./run python tools/compare_flights.py SCENARIO PLOT LOG LOG...

SCENARIO holds the carrier and the station. PLOT shows the last log as predicted from the first.
"""

import itertools
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli import plots
from gnuradio.uavwobble._testbench.calibration import Calibration


def mean_db(scenario: uw.Scenario, judged: Calibration) -> np.ndarray:
    """The link budget of `scenario` along another log's flight."""
    flown = replace(scenario, wobble=judged.scenario.wobble, track=judged.scenario.track)
    return uw.theory.link_budget(flown, judged.times_s).gain_db


def main(site: str, plot: str, *logs: str) -> None:
    warnings.simplefilter("ignore")
    free = replace(uw.load_scenario(site), path_loss=uw.PathLoss("free_space"))
    dipole = uw.Antenna(pattern="dipole")
    models = {
        "free space": free,
        "rma_av": replace(free, path_loss=uw.PathLoss("rma_av", True, False)),
        "dipoles": replace(free, antenna=dipole, ground=replace(free.ground, antenna=dipole)),
    }
    fits = {Path(log).stem: uw.calibrate(log, free) for log in logs}
    means = {log: {k: mean_db(m, fit) for k, m in models.items()} for log, fit in fits.items()}
    figure, axis = plots.new_figure(size=(10, 3.8))
    rows = []
    for first, second in itertools.permutations(fits, 2):
        learned, judged = fits[first], fits[second]
        guesses = {
            key: means[second][key] + np.mean(learned.measured_db - means[first][key])
            for key in models
        } | {"calibrated": mean_db(learned.scenario, judged)}
        errors = {k: np.sqrt(np.mean((g - judged.measured_db) ** 2)) for k, g in guesses.items()}
        rows.append(list(errors.values()))
        print(first, second, *(f"{key} {error:.1f}" for key, error in errors.items()), sep=" | ")
        if [first, second] == [Path(log).stem for log in (logs[0], logs[-1])]:
            axis.plot(judged.times_s, judged.measured_db, "0.6", linewidth=0.6, label="measured")
            for key, colour in ("free space", "C1"), ("calibrated", "C0"):
                label = f"{key}: {errors[key]:.1f} dB RMS"
                axis.plot(judged.times_s, guesses[key], colour, label=label)
            axis.set(title=f"{second}, from {first}", xlabel="time (s)", ylabel="power (dB)")
            axis.legend(loc="upper center", ncol=3)
    print("mean", np.mean(rows, axis=0).round(2))
    plots.save_figure(figure, Path(plot))


if __name__ == "__main__":
    main(*sys.argv[1:])
