"""A modem's error rate against SNR: a Monte Carlo mean over seeds and places of a flight."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import numpy.typing as npt
from scipy.special import betaincinv
from tqdm import tqdm

from .._base import checks
from .._base.checks import Array, Limit
from .._formats.files import whole_file
from .._model import traits
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario, as_scenario
from .._optional import require
from ..theory._budget import link_budget
from .channel import Channel

Trial = Callable[[Channel, np.random.Generator], tuple[float, float]]
#: A hover's draws start within this time, so that they meet its wobble and drift at any stage.
_HOVER_S = 60.0
_COUNT = Limit(0, 1e18)
#: Makes a draw's channel from its seed and its noise.
_Link = Callable[..., Channel]


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """What `error_rates` found.

    Attributes:
        snr_db, rate: at each SNR, all errors over all that was counted.
        low, high: its 95 % interval. Where no error was seen, it is 0 to about 3.7 / draws.
        reference: where the SNR is counted, in words.
        errors, counts: what each trial returned, as draws x SNRs.
        seeds, times_s: each draw's seed, and the time of the flight at which it starts.
    """

    snr_db: Array
    rate: Array
    low: Array
    high: Array
    reference: str
    errors: Array = field(repr=False)
    counts: Array = field(repr=False)
    seeds: Array = field(repr=False)
    times_s: Array = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, with the columns snr_db, rate, low, high, errors and count."""
        sums = self.errors.sum(axis=0), self.counts.sum(axis=0)
        table = np.column_stack([self.snr_db, self.rate, self.low, self.high, *sums])
        with whole_file(Path(path).expanduser()) as draft:
            header = "snr_db,rate,low,high,errors,count"
            np.savetxt(draft, table, "%.15g", ",", header=header, comments="")

    def plot(
        self, path: str | os.PathLike[str] | None = None, axes: Any = None, label: str = ""
    ) -> Any:
        """Draw the curve on Matplotlib's `axes`, or on new ones, and return them.

        A triangle marks `high` where no error was seen. With a `path`, the figure is saved.
        """
        if axes is None:
            pyplot = require("matplotlib.pyplot", "matplotlib", "Plotting")
            _, axes = pyplot.subplots(layout="constrained")
        snr, rate = self.snr_db, np.where(self.rate > 0, self.rate, np.nan)
        bars, name = (rate - self.low, self.high - rate), f"{label}: SNR {self.reference}"
        line, *_ = axes.errorbar(snr, rate, bars, fmt="o-", capsize=3, label=name.lstrip(": "))
        axes.plot(snr[self.rate == 0], self.high[self.rate == 0], "v", color=line.get_color())
        ylabel = "error rate and 95 % interval (▼: no error seen)"
        axes.set(xlabel="SNR (dB)", ylabel=ylabel, yscale="log")
        axes.grid(True, alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", frameon=False)
        if path is not None:
            with whole_file(Path(path).expanduser()) as draft:
                axes.figure.savefig(draft, format=Path(path).suffix[1:] or "png")
        return axes


def error_rates(
    trial: Trial,
    scenario: Scenario,
    samp_rate: float,
    snr_db: npt.ArrayLike,
    *,
    draws: int = 200,
    seed: int = 0,
    n_jobs: int | None = -1,
    signal_dbfs: float = 0.0,
    snr_at_s: float = 0.0,
    duration_s: float | None = None,
    progress: bool = True,
) -> ErrorRates:
    """A modem's error rate at each SNR, as the mean over many draws of a flight.

    A draw is a seed and a starting time. The times are spread evenly over the flight, and every SNR
    gets the same draws. The result does not depend on the number of workers.

    Args:
        trial: trial(channel, rng) sends through a new `Channel`, which adds the noise, and returns
            (errors, count). It takes its own randomness from `rng`, a NumPy `Generator`.
        scenario: the link.
        samp_rate: in Hz. The noise is white over all of this band.
        snr_db: one or more, each `signal_dbfs` plus the mean gain at `snr_at_s`, less the noise.
        draws: how many trials run at each SNR.
        seed: names all the draws.
        n_jobs: joblib's number of workers. -1 is all cores, or all of a Dask cluster.
        signal_dbfs: the power that the trial sends, in dB over a sample of magnitude 1.
        snr_at_s: the time of the flight at which the SNR holds, without shadowing and in the
            likelier state of the line of sight. The noise is the same at all places.
        duration_s: the draws start within this time. None is the length of the track, the log or
            the replayed paths, or 60 s without any.
        progress: whether to show a bar on standard error.
    """
    scenario, rng = as_scenario(scenario), np.random.default_rng(checks.whole("seed", seed))
    if not (snrs := [checks.number("snr_db", snr) for snr in np.ravel(snr_db).tolist()]):
        raise ValueError("snr_db must hold at least one SNR")
    draws = checks.whole("draws", draws, Limit(2, 1e7))
    seeds = rng.integers(2**32, size=draws)
    times_s = (np.arange(draws) + rng.random(draws)) / draws * _duration_s(scenario, duration_s)
    # Workers that are threads share the state of warnings with the caller. This restores it.
    with warnings.catch_warnings(record=True) as caught:
        Channel(scenario, samp_rate)  # refuses, and compiles, once and before any worker does
        gain_db, reference = _reference(scenario, snr_at_s)
        level_dbfs = checks.number("signal_dbfs", signal_dbfs) + gain_db
        starts = tqdm(zip(seeds.tolist(), times_s.tolist()), "draws", draws, disable=not progress)
        task, link = joblib.delayed(_draw), partial(Channel, scenario, samp_rate)
        done = joblib.Parallel(n_jobs)(task(trial, link, snrs, level_dbfs, *s) for s in starts)
    said = [(str(w.message), w.category) for w in caught] + [w for _, own in done for w in own]
    # Warnings that differ only in their numbers are given once.
    for text, kind in {re.sub(r"[-+\d.,]+", "", w[0]): w for w in reversed(said)}.values():
        warnings.warn(text, kind, stacklevel=2)
    errors, counts = np.array([found for found, _ in done]).transpose(2, 0, 1)
    if not (totals := counts.sum(axis=0)).all():
        raise ValueError(f"no trial counted anything at {snrs[totals.argmin()]:g} dB")
    worst = np.divide(errors, counts, out=np.zeros_like(errors), where=counts > 0).max(axis=0)
    low = _bound(errors, counts, 0.0, 0.025)
    high = _bound(errors, counts, np.where(worst > 0, np.sqrt(worst), 1.0), 0.975)
    rate = errors.sum(axis=0) / totals
    return ErrorRates(np.array(snrs), rate, low, high, reference, errors, counts, seeds, times_s)


def _duration_s(scenario: Scenario, given: float | None) -> float:
    if given is not None:
        return checks.number("duration_s", given, checks.LIMITS["t"])
    plans = [course.plan for course in traits.courses_of(scenario)]
    spans = [part.duration_s for part in (scenario.replay, *(p.track for p in plans)) if part]
    if not spans and scenario.ground and traits.travels(scenario):
        raise ValueError("a flight at a steady velocity has no end: give its duration_s")
    logs = [np.ptp(plan.wobble.time_s) for plan in plans if isinstance(plan.wobble, Recorded)]
    return float(max(spans or logs, default=_HOVER_S))


def _reference(scenario: Scenario, time_s: float) -> tuple[float, str]:
    """The mean gain in dB from which the SNR counts, which no seed changes, and that in words."""
    budget = link_budget(scenario, checks.number("snr_at_s", time_s, checks.LIMITS["t"]))
    if loss := scenario.path_loss:
        drawn = loss.los is None and 0 < budget.los_probability < 1
        los = bool(budget.los_probability >= 0.5) if drawn else loss.los
        usual = replace(scenario, path_loss=replace(loss, los=los, shadowing=False))
        budget = link_budget(usual, time_s)
    where = f" at {time_s:g} s, {budget.distance_m:.0f} m from the station" * bool(scenario.ground)
    return budget.gain_db, f"from the mean gain of {round(budget.gain_db, 1) + 0:.1f} dB{where}"


def _draw(
    trial: Trial, link: _Link, snrs: list[float], level_dbfs: float, seed: int, time_s: float
) -> tuple[list[tuple[float, float]], list[tuple[str, type[Warning]]]]:
    """On a worker: one draw's (errors, count) at each SNR, and its warnings as data."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for snr_db in snrs:
            channel = link(seed, noise_dbfs=level_dbfs - snr_db)
            channel.update(flight_time_s=time_s)
            try:
                errors, count = trial(channel, np.random.default_rng(seed))
                count = checks.number("its count", count, _COUNT)
                found.append((checks.number("its errors", errors + 0, Limit(0, count)), count))
            except Exception as error:
                raise RuntimeError(
                    f"the trial failed with seed {seed} at an SNR of {snr_db:g} dB "
                    f"(flight_time_s={time_s}, noise_dbfs={level_dbfs - snr_db}): {error!r}"
                ) from error
    return found, [(str(w.message), w.category) for w in caught]


def _bound(errors: Array, counts: Array, unseen: Array | float, quantile: float) -> Array:
    """A quantile of the rate at each SNR, had there been one more draw, with the rate `unseen`.

    It is that of the beta distribution with the mean and the variance of the Bayesian bootstrap
    over draws. Where each draw counts one packet, that is the Clopper-Pearson bound. The further
    draw stands for the deep fades that none has met; without it the upper bound is often too low.
    """
    usual = counts.mean(axis=0)
    errors, counts = np.vstack([errors, unseen * usual]), np.vstack([counts, usual])
    total, draws = counts.sum(axis=0), len(counts)
    mean = errors.sum(axis=0) / total
    variance = np.square((errors - mean * counts) / total).sum(axis=0) * draws / (draws + 1)
    size = mean * (1 - mean) / np.where(variance > 0, variance, np.nan) - 1
    return np.where(variance > 0, betaincinv(mean * size, (1 - mean) * size, quantile), mean)
