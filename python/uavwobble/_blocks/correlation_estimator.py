"""The running correlation matrix of several streams."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimator import Estimate, EstimatorSettings
from .estimating import EstimatingBlock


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
        settings = EstimatorSettings(
            samp_rate, max_lag_s, threshold, average, window_s, anchor_s=anchor_s
        )
        self._points = checks.whole("num_points", num_points)
        lengths = [count**2, count, 1, *[self._points] * count]
        name = "uavwobble_correlation_estimator"
        super().__init__(name, settings, count, lengths, update_s, buffer_samples)

    def matrix(self) -> Array:
        """Complex, M x M x lags: E[x_i(t) x_k*(t + lag)] over the root of both powers."""
        return self._locked(lambda: self._core.matrix().copy())

    def estimates(self) -> list[Estimate]:
        """Each stream's own estimate, as from `acf_estimator.estimate()`."""
        return self._estimates()

    def coherence_times(self) -> Array:
        """Each stream's, in seconds: inf if it never falls, NaN if it is not known yet."""
        return _times(self._estimates())

    def max_off_diagonal(self) -> float:
        """The largest |R_ik| with i != k, over all lags. NaN before there is data."""
        return _max_off_diagonal(self.matrix())

    def _outputs(self) -> list[Any]:
        estimates, matrix = self._core.acfs(), self._core.matrix()
        return [
            np.nan_to_num(np.abs(matrix[:, :, 0])).ravel(),
            _times(estimates),
            _max_off_diagonal(matrix),
            *(self._even_acf(estimate, self._points) for estimate in estimates),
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
