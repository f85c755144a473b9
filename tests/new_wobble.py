"""A worked example of a new wobble process: it draws a steady pitch rate.

`kappa` is the carrier phase that one radian of attitude causes.
"""

from dataclasses import dataclass

import numpy as np
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.checks import Limit
from gnuradio.uavwobble._base.parameters import parameter
from gnuradio.uavwobble._base.seeds import WOBBLE
from gnuradio.uavwobble._model.pose.wobble import base


@dataclass
class Turning(base.AttitudeDraw):
    rate: float
    samp_rate: float

    def at(self, times):
        return base.pitch_only(self.rate * times)


@dataclass(frozen=True)
class Tilt(base.Wobble):
    name = "tilt"
    bounded = False
    rms_rad_per_s: float = parameter(0.1, "Pitch rate", "its RMS", Limit(1e-6, 10, "rad/s"))

    def fly(self, seeds, samp_rate, length):
        return Turning(self.rms_rad_per_s * seeds.rng(WOBBLE).standard_normal(), samp_rate)

    def step_s(self, kappa, doppler_rad_s):  # how far apart knots may be
        return base.smooth_step_s(4 * kappa * self.rms_rad_per_s + doppler_rad_s, 0)

    def horizon_s(self, kappa):  # where theory may stop searching
        return 10 / (kappa * self.rms_rad_per_s)

    def characteristic(self, kappa, t, lags):  # each ray's ACF
        return np.exp(-0.5 * np.outer(kappa[:, 1] * self.rms_rad_per_s, lags) ** 2)


scenario = uw.Scenario(wobble=Tilt())
assert 0.2 < uw.theory.coherence_time(scenario) < 0.3
uw.Channel(scenario, 1e6).process(np.ones(100))
