"""The streaming channel of one UAV, on NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array
from .._base.wording import warn_each
from .._dsp.bursts import Bursts
from .._dsp.mixer import Mixer
from .._dsp.player import Epochs
from .._dsp.settings import POSE_DELAY_S, Settings
from .._formats.scenarios.control import controlled
from .._model.pose.live.told import told_pose
from .._model.rays.draws import Rays
from .._model.scenario import Scenario


class Truth(NamedTuple):
    """Faded samples and what faded them, sample by sample."""

    signal: Array
    gain: Array
    pitch_rad: Array
    roll_rad: Array
    yaw_rad: Array
    #: Indices into these arrays at which an epoch starts.
    epoch_starts: list[int]


class Channel:
    """Puts a scenario's channel on a stream of complex samples.

    The same arguments give the same bits, however the stream is cut. A change of settings ramps in
    over 10 ms while the flight carries on; before the first sample it holds at once. One thread may
    change settings while another processes.

    Args:
        scenario: the link.
        samp_rate: in Hz.
        seed: names the flight and the rays.
        epoch_s: draw everything afresh this often. None is one continuous flight.
        uav: this UAV's number in a swarm. Different numbers are independent.
        latency_samples: whole samples from input to output, for the channel's life. 9 or more keep
            fractional delays accurate. None is 0 for a flat channel and 9 for a wideband one.
        noise_dbfs: the power of white noise added to the output, in dB over a sample of
            magnitude 1. None adds none, and nor does a bypass.
        pose_delay_s: how far behind their sender's clock live poses are played. It should exceed
            the time between two poses, plus their jitter.
        snr_db: in place of `noise_dbfs`. The noise is this far below `signal_dbfs` plus the mean
            gain at the flight's start, and follows no fade.
        signal_dbfs: the input's power while it is on air.
        wall_clock: the flight follows the wall clock from one `process_burst` to the next.
    """

    def __init__(
        self,
        scenario: Scenario,
        samp_rate: float,
        seed: int = 0,
        epoch_s: float | None = None,
        uav: int = 0,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        pose_delay_s: float = POSE_DELAY_S,
        *,
        snr_db: float | None = None,
        signal_dbfs: float = 0.0,
        wall_clock: bool = False,
    ) -> None:
        stream = samp_rate, seed, epoch_s, uav, True, latency_samples, noise_dbfs, pose_delay_s
        self._mixer = Mixer([Settings(scenario, *stream, snr_db=snr_db, signal_dbfs=signal_dbfs)])
        self._bursts = Bursts(self._mixer, checks.flag("wall_clock", wall_clock))
        warn_each(self._mixer.cautions(), stacklevel=2)

    def process(self, x: npt.ArrayLike) -> Array:
        """The faded samples: complex64, as many as in `x`, carrying on from the last call."""
        samples = _as_samples(x)
        out = np.empty_like(samples)
        self._play(samples, out, ())
        return out

    def process_burst(
        self, x: npt.ArrayLike, time_s: float | None = None, carrier_hz: float | None = None
    ) -> Array:
        """One whole burst, faded: as long as `x`, with no latency, and nothing of it stays behind.

        Echoes that arrive after its end are cut off. To keep them, end `x` with zeros.

        Args:
            time_s: the flight's time at the first sample, earlier or later than the last burst.
                None carries on from there.
            carrier_hz: this burst's own carrier, at which it meets the same scatterers. None is
                the scenario's.
        """
        samples, offset_hz = _as_samples(x), 0.0
        if carrier_hz is not None:
            own_hz = self.scenario.carrier_hz
            near = checks.Limit(own_hz / 100, own_hz * 100, "Hz")  # beyond, its unit is wrong
            offset_hz = checks.number("carrier_hz", carrier_hz, near) - own_hz
        out = np.empty_like(samples)
        self._bursts.play_one(samples, out, time_s, offset_hz)
        warn_each(self._mixer.notes(), stacklevel=2)
        return out

    def process_with_truth(self, x: npt.ArrayLike) -> Truth:
        """`process`, with the true gain and attitude. A wideband gain is the response at 0 Hz."""
        samples = _as_samples(x)
        signal, gain = np.empty((2, len(samples)), np.complex64)
        pitch, roll, yaw = np.empty((3, len(samples)))
        epochs = self._play(samples, signal, [(gain, pitch, roll, yaw)])
        return Truth(signal, gain, pitch, roll, yaw, [index for index, _ in epochs])

    def _play(self, x: Array, out: Array, truths: Sequence[Sequence[Array]]) -> Epochs:
        epochs = self._mixer.play_turns([(0, [x], out, None)], truths).get(0, [])
        warn_each(self._mixer.notes(), stacklevel=3)
        return epochs

    def __reduce__(self) -> Any:
        raise TypeError("a Channel is one stream and cannot be copied: make another with its seed")

    def taps(self) -> Array:
        """The true impulse response at the next sample, latency included.

        That sample is the sum of taps[k] x[n - k]. During a ramp these are the new settings' taps.
        """
        return self._mixer.taps()

    def rays(self) -> Rays:
        """The rays of the current draw: power, phase_rad, aod_rad, azimuth_rad and delay_s."""
        return Rays(*(column.copy() for column in self._mixer.rays()))

    def state(self) -> dict[str, Any]:
        """What is played at the next sample. Any thread may ask, and the stream does not wait.

        | Keys | Hold |
        |---|---|
        | `time_s`, `epoch`, `paused`, `enabled` | The flight's clock, which each epoch restarts |
        | `position_m`, `velocity_mps` | The UAV's centre. The position has the drift in it |
        | `attitude_deg` | Roll, pitch and yaw, with the wobble |
        | `station_position_m`, `distance_m`, `delay_s` | None without a station |
        | `elevation_deg`, `doppler_hz` | Of the direct ray. Wobble and drift add to that shift |
        | `path_loss_db`, `shadowing_db`, `los` | As drawn for this epoch and place |
        | `diffraction_db`, `terrain_m` | What the ground takes, and its height under the UAV |
        | `gain_db` | The rays' powers added up: the gain with patterns and losses, without fading |
        | `noise_dbfs` | As set, or as `snr_db` makes it |
        """
        return self._mixer.state()

    @property
    def latency(self) -> int:
        """Whole samples from input to output."""
        return self._mixer.latency

    @property
    def scenario(self) -> Scenario:
        return self._wanted.scenario

    @property
    def samp_rate(self) -> float:
        return self._wanted.samp_rate

    @property
    def enabled(self) -> bool:
        return self._wanted.enabled

    @property
    def noise_dbfs(self) -> float | None:
        return self._wanted.noise_level_dbfs

    @property
    def _wanted(self) -> Settings:
        return self._mixer.wanted[0]

    def update(self, **values: Any) -> None:
        """Change what a block's `control` message can, as in update(carrier_hz=2.4e9).

        `flight_time_s` goes to that time of the flight, and `paused` stops its clock.
        """
        self._request(controlled([self._wanted], values)[0])

    def set_pose(
        self,
        position_m: npt.ArrayLike,
        velocity_mps: npt.ArrayLike | None = None,
        attitude_deg: npt.ArrayLike | None = None,
        time_s: float | None = None,
        origin_deg: Sequence[float] | None = None,
    ) -> None:
        """Tell where the UAV is. From the first pose on, it follows them in place of its plan.

        Poses are joined into a smooth flight, which is played `pose_delay_s` late. Wobble and drift
        add to it. A bad pose raises, and changes nothing.

        Args:
            position_m: (north, east, down), as the scenario's positions are.
            velocity_mps: (north, east, down). It makes the Doppler shift several times truer.
            attitude_deg: (roll, pitch, yaw).
            time_s: when the pose held, on the sender's own clock. None is when it comes.
            origin_deg: the (latitude, longitude) from which the position counts. It matters where
                the station has a `location_deg`, or the scenario's track an origin.
        """
        self._bursts.set_pose(told_pose(position_m, velocity_mps, attitude_deg, time_s, origin_deg))

    def live_scenario(self) -> Scenario:
        """The scenario that flies again what the poses have flown, for `save_scenario`.

        Its time starts at the first pose. Where the poses had an attitude, or an airframe leaned,
        that and the wobble are its `Recorded` wobble.
        """
        return self._mixer.live_scenario()

    def set_scenario(self, scenario: Scenario) -> None:
        self._request(replace(self._wanted, scenario=scenario))

    def set_samp_rate(self, samp_rate: float) -> None:
        self._request(replace(self._wanted, samp_rate=samp_rate))

    def set_seed(self, seed: int) -> None:
        self._request(replace(self._wanted, seed=seed))

    def set_epoch_s(self, epoch_s: float | None) -> None:
        self._request(replace(self._wanted, epoch_s=epoch_s))

    def set_enabled(self, enabled: bool) -> None:
        """False ramps to an exact bypass, with the same latency. The flight carries on."""
        self._request(replace(self._wanted, enabled=enabled))

    def set_noise_dbfs(self, noise_dbfs: float | None) -> None:
        self._request(replace(self._wanted, noise_dbfs=noise_dbfs, snr_db=None))

    def set_snr_db(self, snr_db: float | None) -> None:
        self._request(replace(self._wanted, noise_dbfs=None, snr_db=snr_db))

    def _request(self, settings: Settings) -> None:
        warn_each(self._mixer.request([settings]), stacklevel=3)


def _as_samples(x: npt.ArrayLike) -> Array:
    given = np.asarray(x)
    if given.dtype.kind not in "biufc":
        raise TypeError(f"x must hold complex samples, not {given.dtype}")
    if given.ndim != 1:
        raise ValueError(f"x must be one-dimensional, not of shape {given.shape}")
    return np.ascontiguousarray(given, np.complex64)
