"""Autocorrelation, coherence time and coherence bandwidth, without generating samples.

The ACF is R(t, t + lag) = E[h(t) h*(t + lag)] / E|h(t)|^2. The coherence time is the first lag at
which |R| falls to the threshold, or `math.inf` if it never does.
"""

from ._budget import link_budget
from ._ensemble import (
    acf,
    coherence_bandwidth,
    coherence_time,
    correlation_matrix,
    delay_profile,
    frequency_correlation,
    los_coherence_time,
    lowest_acf,
    min_coherence_time,
)
from ._flight import flight_acf, flight_coherence_time

__all__ = [
    "acf",
    "coherence_bandwidth",
    "coherence_time",
    "correlation_matrix",
    "delay_profile",
    "flight_acf",
    "flight_coherence_time",
    "frequency_correlation",
    "link_budget",
    "los_coherence_time",
    "lowest_acf",
    "min_coherence_time",
]
