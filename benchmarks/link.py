"""The CPU time of a link report on a survey of ten minutes, without its plot."""

import time
import warnings
from dataclasses import replace

from gnuradio import uavwobble as uw

LEGS = [(n, 100 * i, -60) for i in range(1, 6) for n in (200, 1400)[:: 1 if i % 2 else -1]]
TRACK = uw.Track.waypoints([(0, 30, -60), *LEGS], 11, face="travel")
MAST, DIPOLE = (
    uw.Ground((0, 0, -10), reflection="wet"),
    uw.Antenna(None, "dipole", polarisation="linear"),
)
SURVEY = uw.Scenario(2.4e9, uw.Gaussian(), track=TRACK, ground=MAST, path_loss=uw.PathLoss())
DIPOLES = {"antenna": DIPOLE, "ground": replace(MAST, antenna=DIPOLE)}
CASES = {
    "mirror ray": {},
    "sinusoidal wobble": {"wobble": uw.Sinusoidal()},
    "polarised dipoles": DIPOLES,
    "delay spread": {"delay_spread_s": 1e-7},
    "shadowing": {"path_loss": uw.PathLoss("rma_av", None, True)},
    "aerial profile and dipoles": {"profile": "rma_av", **DIPOLES},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, changes in CASES.items():
        start = time.process_time()
        uw.link_report(replace(SURVEY, **changes), 20, 10e6)
        print(f"{name:30}{time.process_time() - start:5.1f} s")
