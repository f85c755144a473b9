"""One UAV's channel."""

from __future__ import annotations

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._dsp.mixer import Mixer
from .._dsp.settings import POSE_DELAY_S, Settings
from .._model.scenario import Scenario
from .links import LinksBlock

_TRUTH = (np.complex64, np.float32, np.float32, np.float32)


class channel_cc(LinksBlock):
    """Puts a wobbling UAV's channel on a complex stream: `Channel` as a block.

    Output 0 is the signal. With `truth_outputs`, outputs 1 to 4 are the gain, and the pitch, roll
    and yaw in radians; connect as many of them as you need, in order. The message port "control"
    takes a dict of changes, and "pose" one of `set_pose`'s arguments. With `epoch_s`,
    each epoch's first sample is tagged "wobble_epoch".

    Setters and messages never raise: a bad value is logged and changes nothing.

    Args:
        buffer_samples: how many samples a call may get. More is faster, but queues more. None is
            4 to 8 ms, and at most 131,072; 0 keeps GNU Radio's buffers.
        latency_samples: whole samples from input to output, for the block's life. 9 or more keep
            fractional delays accurate. None is 0 for a flat channel and 72 for a wideband one.
        noise_dbfs: the power of white noise added to the output, in dB over a sample of
            magnitude 1. None adds none, and nor does a bypass.
        pose_delay_s: how far behind their sender's clock live poses are played.
    """

    def __init__(
        self,
        scenario: Scenario,
        samp_rate: float,
        seed: int = 0,
        epoch_s: float | None = None,
        uav: int = 0,
        truth_outputs: bool = False,
        *,
        enabled: bool = True,
        buffer_samples: int | None = None,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        pose_delay_s: float = POSE_DELAY_S,
    ) -> None:
        link = Settings(
            scenario,
            samp_rate,
            seed,
            epoch_s,
            uav,
            enabled,
            latency_samples,
            noise_dbfs,
            pose_delay_s,
        )
        truth = _TRUTH if checks.flag("truth_outputs", truth_outputs) else ()
        super().__init__("uavwobble_channel", [link], [(0, 0)], truth, buffer_samples)

    def scenario(self) -> Scenario:
        return self._wanted[0].scenario

    def set_scenario(self, scenario: Scenario) -> None:
        self._set_scenarios(lambda _: [scenario])

    def set_uav(self, uav: int) -> None:
        self._renumber(uav, 0)

    def latency(self) -> int:
        """Whole samples from input to output."""
        return self._read(Mixer.latency)

    def taps(self) -> Array:
        """The true impulse response now, latency included."""
        return self._read(Mixer.taps)
