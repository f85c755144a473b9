"""The streaming estimator: samples to bins, bins to lag products, products to a coherence time."""

from .estimator import Estimator
from .readout import Estimate
from .settings import EstimatorSettings

__all__ = ["Estimate", "Estimator", "EstimatorSettings"]
