"""Fades a recording."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.parameters import limit_of
from .._base.wording import named
from .._estimator.level import Meter
from .._formats.files import check_output, guarding_inputs
from .._formats.recordings.base import CHUNK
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
    to_document,
)
from .._model.scenario import Scenario, as_scenario
from ..theory._budget import noise_for_snr
from .channel import Channel

Gaps = list[tuple[int, int]]
#: Lost samples take as long to play as others. At most this many are, and ten for each kept one.
_MOST_LOST = 2**30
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

    Returns the `files` that were written and the `scenario` that was played.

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
    played = Channel(link, rate, draw["seed"], draw["epoch_s"], draw["uav"])
    if draw["snr_db"] is not None:
        level_dbfs, seeds = _level_dbfs(source, draw["tx_level_dbfs"]), (draw["seed"], draw["uav"])
        played.set_noise_dbfs(noise_for_snr(draw["snr_db"], level_dbfs, link, *seeds))
    elif tx_level_dbfs is not None:
        raise ValueError(f"{named('tx_level_dbfs')} needs {named('snr_db')}")
    stated = {"core:sample_rate": rate, SIGMF_KEY: to_document([in_metres(link)])}
    stated["uavwobble:removed_latency"] = played.latency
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
    listed = ", ".join(f"{hz / 1e9:g}" for hz in carriers[:5])
    if carriers != [scenario.carrier_hz % wrap]:
        warnings.warn(f"the recording's carrier is {listed} GHz, but {used}", stacklevel=4)
    elif wrap < math.inf and not stated:
        warnings.warn(
            f"the recording's header holds no carrier above {wrap / 1e9:.4g} GHz, so its {listed} "
            f"GHz may stand for {(carriers[0] + wrap) / 1e9:g} GHz or more: {used}",
            stacklevel=4,
        )
    return scenario


def _playable(source: Recording) -> Gaps:
    most = _MOST_LOST + 10 * source.count
    if sum(lost for _, lost in source.gaps) <= most:
        return source.gaps
    longest = most // len(source.gaps)
    warnings.warn(
        f"the recording's gaps are too long to fly through, so each counts as {longest:,} samples "
        "at most",
        stacklevel=4,
    )
    return [(index, min(lost, longest)) for index, lost in source.gaps]


def _faded(
    source: Recording, channel: Channel, progress: Callable[[float], None] | None
) -> Iterator[Array]:
    """The flight goes on through the gaps: they are played as silence, and cut out again."""
    gaps = _playable(source)
    done, total = 0, source.count + sum(lost for _, lost in gaps) + channel.latency
    kept = np.zeros(channel.latency, bool)  # for each sample that is yet to come out
    for chunk, recorded in itertools.chain(_filled(source, gaps), _silence(channel.latency)):
        now, kept = np.split(np.r_[kept, np.full(len(chunk), recorded)], [len(chunk)])
        faded, done = channel.process(chunk), done + len(chunk)
        yield faded if now.all() else faded[now]
        if progress:
            progress(done / total)


def _filled(source: Recording, gaps: Gaps) -> Iterator[tuple[Array, bool]]:
    """Samples, and whether they are the recording's."""
    waiting, place = deque(gaps), 0
    for chunk in source.chunks():
        start = 0
        while waiting and waiting[0][0] < place + len(chunk):
            index, lost = waiting.popleft()
            yield chunk[start : index - place], True
            yield from _silence(lost)
            start = index - place
        yield chunk[start:], True
        place += len(chunk)


def _silence(count: int) -> Iterator[tuple[Array, bool]]:
    for start in range(0, count, CHUNK):
        yield np.zeros(min(CHUNK, count - start), np.complex64), False


def _level_dbfs(source: Recording, stated: float | None) -> float:
    if stated is not None:
        return checks.number("tx_level_dbfs", stated)
    meter = Meter(math.inf)
    for chunk in source.chunks():
        for first in range(0, len(chunk), _METERED):
            meter.measure(chunk[first : first + _METERED], 0.0)
    if not meter.power:
        raise ValueError("the recording is silent, so an SNR has no meaning")
    return 10 * math.log10(meter.power)
