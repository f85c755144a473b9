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
from .._dsp.jobs import Round
from .._formats.files import check_output, guarding_inputs
from .._formats.recordings.base import CHUNK
from .._formats.recordings.reader import Recording, open_with_rate
from .._formats.recordings.writer import Output
from .._formats.scenarios.fields import changed
from .._formats.scenarios.file import SIGMF_KEY, read_swarm, recorded_settings, to_document
from .._model.scenario import Scenario, as_scenario
from .channel import Channel

Gaps = list[tuple[int, int]]
#: Lost samples take as long to play as others. At most this many are, and ten for each kept one.
_MOST_LOST = 2**30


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
            A faded recording's .sigmf-meta also gives the defaults of seed, epoch_s, uav, snr_db.
        samp_rate: in Hz, if the recording states none, or instead of the one that it states.
        format: the sample type of raw IQ, such as "cf32" or "ci16".
        output_format: the output's sample type.
        seed: names the flight and the rays (0).
        epoch_s: draw everything afresh this often. None is one continuous flight.
        uav: this UAV's number in a swarm (0).
        snr_db: add noise this far below the faded signal's mean power.
        progress: is called with the share that is done, from 0 to 1.
        changes: keys of a scenario file, such as carrier_hz=28e9. They override `scenario`.
    """
    source, rate = open_with_rate(Path(input).expanduser(), format, samp_rate)
    target = Output(Path(output).expanduser(), source, output_format, rate)
    file = Path(scenario).expanduser() if isinstance(scenario, str | os.PathLike) else None
    link = _scenario(source, file or scenario, uav, changes)
    for written in target.files:
        check_output(written)
    earlier = {"seed": 0, "uav": 0} | (recorded_settings(file) if file else {})
    given = {"seed": seed, "uav": uav, "epoch_s": epoch_s, "snr_db": snr_db}
    draw: dict[str, Any] = {k: earlier.get(k) if v is None else v for k, v in given.items()}
    snr_db = None if draw["snr_db"] is None else checks.number("snr_db", draw["snr_db"])
    gaps = _playable(source)
    done, total = 0, (source.count + sum(lost for _, lost in gaps)) * (1 if snr_db is None else 2)

    def channel() -> Channel:
        return Channel(link, rate, draw["seed"], draw["epoch_s"], draw["uav"])

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done / total)

    played = channel()
    stated = {"core:sample_rate": rate, SIGMF_KEY: to_document([link])}
    stated["uavwobble:removed_latency"] = played.latency
    stated |= {f"uavwobble:{key}": value for key, value in draw.items() if value is not None}
    chunks = _faded(source, gaps, played, advance)
    if snr_db is not None:
        power = _mean_power(_faded(source, gaps, channel(), advance)) * 10 ** (-snr_db / 10)
        chunks = _noisy(chunks, (int(draw["seed"]), int(draw["uav"]), 0), 10 * math.log10(power))
    target.write(chunks, stated, link.carrier_hz)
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
    if len(swarm) > 1 and uav is None:
        raise ValueError(f"{given} describes {len(swarm)} UAVs: choose one with {named('uav')}")
    chosen = checks.whole("uav", uav, checks.Limit(0, len(swarm) - 1)) if len(swarm) > 1 else 0
    scenario = changed(swarm[chosen], changes)
    used = f"the channel's is {scenario.carrier_hz / 1e9:g} GHz; {named('carrier_hz')} sets it"
    wrap = source.carrier_wraps_hz
    if "carrier_hz" in changes:
        said = None
    elif not carriers:
        said = "the recording states no carrier, so" if given is None else None
    elif carriers != [scenario.carrier_hz % wrap]:
        listed = ", ".join(f"{hz / 1e9:g}" for hz in carriers[:5])
        said = f"the recording's carrier is {listed} GHz, but"
    elif scenario.carrier_hz < wrap < math.inf and not isinstance(given, Scenario):
        said = (
            f"the recording's header holds no carrier above {wrap / 1e9:.4g} GHz, so its "
            f"{carriers[0] / 1e9:g} GHz may stand for {(carriers[0] + wrap) / 1e9:g} GHz or more:"
        )
    else:
        said = None
    if said:
        warnings.warn(f"{said} {used}", stacklevel=4)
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
    source: Recording, gaps: Gaps, channel: Channel, advance: Callable[[int], None]
) -> Iterator[Array]:
    """The flight goes on through the gaps: they are played as silence, and cut out again."""
    # What to cut from the channel's output, as (start, end).
    cuts, lost = deque([(0, channel.latency)]), channel.latency
    for index, count in gaps:
        cuts.append((index + lost, index + lost + count))
        lost += count
    place = 0
    for chunk in itertools.chain(_filled(source, gaps), _silence(channel.latency)):
        faded, end = channel.process(chunk), place + len(chunk)
        advance(max(end - max(place, channel.latency), 0))
        kept = np.ones(len(faded), bool)
        while cuts and cuts[0][0] < end:
            kept[max(cuts[0][0] - place, 0) : cuts[0][1] - place] = False
            if cuts[0][1] > end:
                break
            cuts.popleft()
        place = end
        yield faded if kept.all() else faded[kept]


def _filled(source: Recording, gaps: Gaps) -> Iterator[Array]:
    waiting, place = deque(gaps), 0
    for chunk in source.chunks():
        start = 0
        while waiting and waiting[0][0] < place + len(chunk):
            index, lost = waiting.popleft()
            yield chunk[start : index - place]
            yield from _silence(lost)
            start = index - place
        yield chunk[start:]
        place += len(chunk)


def _silence(count: int) -> Iterator[Array]:
    for start in range(0, count, CHUNK):
        yield np.zeros(min(CHUNK, count - start), np.complex64)


def _mean_power(chunks: Iterator[Array]) -> float:
    energy, count = 0.0, 0
    for chunk in chunks:
        size = np.abs(chunk[np.isfinite(chunk)]).astype(float)
        energy, count = energy + float(np.square(size).sum()), count + len(size)
    if not energy:
        raise ValueError("the recording is silent, so an SNR has no meaning")
    return energy / count


def _noisy(chunks: Iterator[Array], name: tuple[int, ...], dbfs: float) -> Iterator[Array]:
    work, first = Round(), 0
    for chunk in chunks:
        work.add_noise(name, chunk, first, dbfs)
        work.play()
        first += len(chunk)
        yield chunk
