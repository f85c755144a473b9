"""Fades a recording."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.parameters import limit_of
from .._base.wording import named, warn_each
from .._dsp.bursts import END, FREQUENCY, START, TIME, Bursts
from .._dsp.mixer import Mixer
from .._dsp.settings import Settings
from .._estimator.level import Meter
from .._formats.files import check_output, guarding_inputs
from .._formats.recordings.reader import Recording, open_with_rate
from .._formats.recordings.writer import Output
from .._formats.scenarios.fields import changed
from .._formats.scenarios.file import (
    SIGMF_KEY,
    in_metres,
    one_of,
    read_swarm,
    recorded_settings,
    states_carrier,
)
from .._model.scenario import Scenario, as_scenario

#: The level's meter tells pauses from bursts in pieces of this many samples.
_METERED = 1024


class Faded(NamedTuple):
    files: list[Path]
    scenario: Scenario


@guarding_inputs()
def fade_recording(
    input: str | os.PathLike[str],
    output: str | os.PathLike[str],
    scenario: Scenario | str | os.PathLike[str] | None = None,
    samp_rate: float | None = None,
    *,
    format: str | None = None,
    output_format: str | None = None,
    seed: int | None = None,
    epoch_s: float | None = None,
    uav: int | None = None,
    snr_db: float | None = None,
    progress: Callable[[float], None] | None = None,
    **changes: Any,
) -> Faded:
    """Fade a recording in constant memory, as `uavwobble apply` does.

    Returns the `files` that were written and the `scenario` that was played. Captures with their
    own times and frequencies move the flight on and retune it, as a stream's tags do.

    Args:
        input: the recording.
        output: its ending names the kind of file.
        scenario: the link, or a scenario file. None is the default link at the recording's carrier.
            A faded recording's .sigmf-meta also gives the defaults of the draw and the noise.
        samp_rate: in Hz, if the recording states none, or instead of the one that it states.
        format: the sample type of raw IQ, such as "cf32" or "ci16".
        output_format: the output's sample type.
        seed: names the flight and the rays (0).
        epoch_s: draw everything afresh this often. None is one continuous flight.
        uav: this UAV's number in a swarm (0).
        snr_db: add noise this far below the input's level on air plus the link's mean gain.
        progress: is called with the share that is done, from 0 to 1.
        changes: keys of a scenario file, such as carrier_hz=28e9. They override `scenario`.
            `tx_level_dbfs` states the input's level, which is otherwise measured.
    """
    tx_level_dbfs = changes.pop("tx_level_dbfs", None)
    source, rate = open_with_rate(Path(input).expanduser(), format, samp_rate)
    target = Output(Path(output).expanduser(), source, output_format, rate)
    file = Path(scenario).expanduser() if isinstance(scenario, str | os.PathLike) else None
    link = _scenario(source, file or scenario, uav, changes)
    for written in target.files:
        check_output(written)
    earlier = {"seed": 0, "uav": 0} | (recorded_settings(file) if file else {})
    given = {"seed": seed, "uav": uav, "epoch_s": epoch_s, "snr_db": snr_db}
    given["tx_level_dbfs"] = tx_level_dbfs
    draw: dict[str, Any] = {k: earlier.get(k) if v is None else v for k, v in given.items()}
    settings = Settings(link, rate, draw["seed"], draw["epoch_s"], draw["uav"])
    if draw["snr_db"] is not None:
        level_dbfs = _level_dbfs(source, draw["tx_level_dbfs"])
        settings = replace(settings, snr_db=draw["snr_db"], signal_dbfs=level_dbfs)
    elif tx_level_dbfs is not None:
        raise ValueError(f"{named('tx_level_dbfs')} needs {named('snr_db')}")
    played = Mixer([settings])
    warn_each(played.cautions(), stacklevel=3)
    stated: dict[str, Any] = {"core:sample_rate": rate, "uavwobble:removed_latency": played.latency}
    stated |= {SIGMF_KEY: document} if (document := in_metres(link)) else {}
    stated |= {f"uavwobble:{key}": value for key, value in draw.items() if value is not None}
    target.write(_faded(source, played, progress), stated, link.carrier_hz)
    return Faded(target.files, link)


def _scenario(source: Recording, given: Any, uav: int | None, changes: dict[str, Any]) -> Scenario:
    """A changed carrier comes first, then the scenario's, then the recording's."""
    limit = limit_of(Scenario, "carrier_hz")
    carriers = [hz for hz in source.carriers_hz if limit.low <= hz <= limit.high]
    swarm = [Scenario(carriers[0]) if carriers else Scenario()]
    if isinstance(given, Path):
        swarm = read_swarm(given, swarm[0])
    elif given is not None:
        swarm = [as_scenario(given)]
    scenario = changed(one_of(swarm, uav, given), changes)
    stated = states_carrier(given) if isinstance(given, Path) else given is not None
    if not (carriers or stated or "carrier_hz" in changes or scenario.replay):
        raise ValueError(f"the recording states no carrier: give it with {named('carrier_hz')}")
    if "carrier_hz" in changes or not carriers:
        return scenario
    used = f"the channel's is {scenario.carrier_hz / 1e9:g} GHz; {named('carrier_hz')} sets it"
    wrap = source.carrier_wraps_hz
    listed = f"{carriers[0] / 1e9:g}"
    if carriers[0] != scenario.carrier_hz % wrap:
        warnings.warn(f"the recording's carrier is {listed} GHz, but {used}", stacklevel=4)
    elif wrap < math.inf and not stated:
        warnings.warn(
            f"the recording's header holds no carrier above {wrap / 1e9:.4g} GHz, so its {listed} "
            f"GHz may stand for {(carriers[0] + wrap) / 1e9:g} GHz or more: {used}",
            stacklevel=4,
        )
    return scenario


def _marked(source: Recording, mixer: Mixer) -> Bursts:
    """Each gap, date and change of frequency starts a burst, at its own time and carrier."""
    bursts, link = Bursts(mixer, False), mixer.wanted[0]
    lost = itertools.accumulate(count for _, count in source.gaps)
    times_s = {at: (at + total) / link.samp_rate for (at, _), total in zip(source.gaps, lost)}
    dates_s = {c.start: c.time_s for c in source.captures if c.time_s is not None}
    times_s = {0: 0.0} | times_s if times_s else dates_s
    tuned = [capture for capture in source.captures if capture.frequency_hz]
    hops = {next(same).start: hz for hz, same in itertools.groupby(tuned, lambda c: c.frequency_hz)}
    if starts := sorted(at for at in {*times_s, *hops} if 0 < at < source.count):
        for at in [0, *starts]:
            bursts.mark(at, START, 0)
            if at in times_s:
                bursts.mark(at, TIME, 0, (0, times_s[at]))
            if at in hops:
                bursts.mark(at, FREQUENCY, 0, hops[at])
        bursts.mark(source.count, END, 0)
    return bursts


def _faded(
    source: Recording, mixer: Mixer, progress: Callable[[float], None] | None
) -> Iterator[Array]:
    """As many samples as the recording has, without the channel's latency."""
    bursts, waiting = _marked(source, mixer), np.zeros(0, np.complex64)
    latency = bursts.delay_at(0)
    for chunk in itertools.chain(source.chunks(), [np.zeros(latency, np.complex64)]):
        x, early = np.concatenate([waiting, chunk]), max(latency - bursts.position, 0)
        done, _ = bursts.play([x], [faded := np.empty_like(x)], ())
        waiting = x[done:]
        warn_each(mixer.notes())
        yield faded[early:done]
        if progress:
            progress(bursts.position / (source.count + latency))


def _level_dbfs(source: Recording, stated: float | None) -> float:
    if stated is not None:
        return checks.number("tx_level_dbfs", stated)
    meter = Meter(math.inf)
    for chunk in source.chunks():
        for first in range(0, len(chunk), _METERED):
            meter.measure(chunk[first : first + _METERED])
    if not meter.power:
        raise ValueError("the recording is silent, so an SNR has no meaning")
    return 10 * math.log10(meter.power)
