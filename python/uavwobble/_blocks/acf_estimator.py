"""The running autocorrelation and coherence time of one stream."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimator import Estimate, EstimatorSettings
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
        settings = EstimatorSettings(
            samp_rate,
            max_lag_s,
            threshold,
            average,
            window_s,
            reference,
            anchor_s,
            delay_samples,
            detrend,
        )
        self._points = checks.whole("num_points", num_points)
        lengths = [self._points, 1]
        super().__init__("uavwobble_acf_estimator", settings, 1, lengths, update_s, buffer_samples)

    def estimate(self) -> Estimate:
        """The coherence time, ACF, Doppler spectrum, K, SNR and warnings, all of one moment."""
        return self._estimates()[0]

    def coherence_time(self) -> float:
        """In seconds. inf if |ACF| never falls to the threshold; NaN if it is not known yet."""
        return self.estimate().coherence_time_s

    def acf(self) -> Array:
        """The normalised, complex ACF at `lags_s()`."""
        return self.estimate().acf

    def set_delay_samples(self, delay_samples: int) -> None:
        self._restart(delay_samples=delay_samples)

    def set_detrend(self, detrend: bool) -> None:
        self._restart(detrend=detrend)

    def _outputs(self) -> list[Any]:
        (estimate,) = self._core.acfs()
        return [self._even_acf(estimate, self._points), estimate.coherence_time_s]

    def _results(self) -> dict[str, Any]:
        (estimate,) = self._core.acfs()
        results = {key: getattr(estimate, key) for key in _RESULTS}
        return results | {"acf": estimate.acf.astype(np.complex64)}
