"""The two estimator blocks: the running ACF of one stream, and the matrix of several."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimator import Estimate
from .estimating import EstimatingBlock

_RESULTS = "status", "coherence_time_s", "error_s", "lags_s", "acf", "acf_error"


class acf_estimator(EstimatingBlock):
    """Measures the ACF and coherence time of any complex stream.

    Input 0 is the received signal; `reference` adds input 1, the sent one. Outputs are optional:
    0 is |ACF| at `num_points` even lags from 0 to `max_lag_s`, and 1 the coherence time in seconds.
    The message port "results" sends a dict, and any message to "reset" starts afresh.

    Args:
        max_lag_s: the longest lag. Coherence times down to a thousandth of it are resolved.
        threshold: the level that |ACF| falls to.
        average: "time", or "epochs" to average over the stream's "wobble_epoch" tags.
        window_s: average over this much of the latest stream. None is all so far.
        anchor_s: by epochs, the instant t after each tag.
        delay_samples: how far the received signal lags the reference.
        update_s: stream time between outputs and messages.
        buffer_samples: as for `channel_cc`.
        detrend: remove a steady drift of the frequency. Finding one starts the average afresh.
    """

    def __init__(
        self,
        samp_rate: float,
        max_lag_s: float,
        threshold: float = 0.5,
        average: str = "time",
        window_s: float | None = None,
        reference: bool = False,
        *,
        anchor_s: float = 0.0,
        delay_samples: int = 0,
        num_points: int = 256,
        update_s: float = 0.1,
        buffer_samples: int | None = None,
        detrend: bool = False,
    ) -> None:
        super().__init__("uavwobble_acf_estimator", locals(), 1, ["acf", 1])

    def estimate(self) -> Estimate:
        """The coherence time, ACF, Doppler spectrum, K, SNR and warnings, all of one moment."""
        return self._locked(lambda: self._core.estimates())[0]

    def coherence_time(self) -> float:
        """In seconds. inf if |ACF| never falls to the threshold; NaN if it is not known yet."""
        return self.estimate().coherence_time_s

    def acf(self) -> Array:
        """The normalised, complex ACF at `lags_s()`."""
        return self.estimate().acf

    def set_delay_samples(self, delay_samples: int) -> None:
        self._change(delay_samples=delay_samples)

    def set_detrend(self, detrend: bool) -> None:
        self._change(detrend=detrend)

    def _outputs(self) -> list[Any]:
        (estimate,) = self._core.acfs()
        return [self._even_acf(estimate), estimate.coherence_time_s]

    def _results(self) -> dict[str, Any]:
        (estimate,) = self._core.acfs()
        results = {key: getattr(estimate, key) for key in _RESULTS}
        return results | {"acf": estimate.acf.astype(np.complex64)}


class correlation_estimator(EstimatingBlock):
    """Measures R_ik(t, t + lag) between M complex streams, and each one's coherence time.

    Outputs are optional: 0 is |R_ik| at lag 0, row by row; 1 the M coherence times in seconds;
    2 the largest off-diagonal magnitude; then each stream's |ACF| at `num_points` even lags.
    By time, entries between streams are averaged over a regular subset of the instants, which
    thins out as M grows. Epochs are taken from the tags of input 0. The rest is as for
    `acf_estimator`.
    """

    def __init__(
        self,
        num_streams: int,
        samp_rate: float,
        max_lag_s: float,
        threshold: float = 0.5,
        average: str = "time",
        window_s: float | None = None,
        *,
        anchor_s: float = 0.0,
        num_points: int = 256,
        update_s: float = 0.1,
        buffer_samples: int | None = None,
    ) -> None:
        count = checks.whole("num_streams", num_streams)
        lengths: list[int | str] = [count**2, count, 1, *["acf"] * count]
        super().__init__("uavwobble_correlation_estimator", locals(), count, lengths)

    def matrix(self) -> Array:
        """Complex, M x M x lags: E[x_i(t) x_k*(t + lag)] over the root of both powers."""
        return self._locked(lambda: self._core.matrix().copy())

    def estimates(self) -> list[Estimate]:
        """Each stream's own estimate, as from `acf_estimator.estimate()`."""
        return self._locked(lambda: self._core.estimates())

    def coherence_times(self) -> Array:
        """Each stream's, in seconds: inf if it never falls, NaN if it is not known yet."""
        return _times(self.estimates())

    def max_off_diagonal(self) -> float:
        """The largest |R_ik| with i != k, over all lags. NaN before there is data."""
        return _max_off_diagonal(self.matrix())

    def _outputs(self) -> list[Any]:
        estimates, matrix = self._core.acfs(), self._core.matrix()
        return [
            np.nan_to_num(np.abs(matrix[:, :, 0])).ravel(),
            _times(estimates),
            _max_off_diagonal(matrix),
            *(self._even_acf(estimate) for estimate in estimates),
        ]

    def _results(self) -> dict[str, Any]:
        estimates, matrix = self._core.acfs(), self._core.matrix()
        return {
            "status": [estimate.status for estimate in estimates],
            "coherence_time_s": _times(estimates),
            "error_s": np.array([estimate.error_s for estimate in estimates]),
            "max_off_diagonal": _max_off_diagonal(matrix),
            "matrix": matrix[:, :, 0].ravel(),
            "lags_s": estimates[0].lags_s,
            "acf": np.array([estimate.acf for estimate in estimates], np.complex64),
            "acf_error": np.array([estimate.acf_error for estimate in estimates]),
        }


def _times(estimates: list[Estimate]) -> Array:
    return np.array([estimate.coherence_time_s for estimate in estimates])


def _max_off_diagonal(matrix: Array) -> float:
    if len(matrix) == 1:
        return 0.0
    largest = np.fmax.reduce(np.abs(matrix), axis=2)
    return float(np.fmax.reduce(largest[~np.eye(len(matrix), dtype=bool)]))
