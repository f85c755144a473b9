"""What GNU Radio's File Meta Sink writes: segments, each with a header inline or in NAME.hdr.

A header is a serialised PMT dictionary. It is parsed here, since only blocks need GNU Radio.
"""

from __future__ import annotations

import math
import re
import struct
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..._base.wording import named
from .base import (
    LONGEST_GAP_S,
    Capture,
    Pieces,
    Recording,
    SampleType,
    stated_carrier,
    stated_rate,
    warn_of_set_clock,
)

#: An entry is a link of the dictionary (7 in older releases), a pair, and its key as a symbol.
_ENTRY = rb"[\x07\x09]\x07\x02\x00.(version|rx_rate|rx_time|size|type|cplx|strt|bytes)"
MAGIC = re.compile(_ENTRY, re.S)
_CARRIER = re.compile(rb"\x07\x02\x00\x07rx_freq\x04(.{8})", re.S)
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_TUPLE = 12
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}
_LONGEST_HEADER = 256


class _Segment(NamedTuple):
    #: Type, whether it is complex, and bytes an item.
    item: tuple[int, bool, int]
    rate: float
    #: Whole seconds and their fraction.
    time: tuple[int, float]
    carrier_hz: float | None
    #: In bytes, and then the index of its first item.
    size: int
    offset: int = 0
    start: int = 0


def read(path: Path, header: Path | None, format: str | None) -> Recording:
    """`format` counts only if the headers do not say that each item is one complex sample."""
    if not (segments := list(_segments(path, header))):
        raise ValueError(f"{path} holds no samples")
    true_rate, unbroken_rate = _rate_of_the_times(path, segments)
    segments = [segment._replace(rate=true_rate or segment.rate) for segment in segments]
    first, pieces, captures = segments[0], Pieces(path), list[Capture]()
    for segment in segments:
        if (segment.item, segment.rate) != (first.item, first.rate):
            raise ValueError(f"{path} changes its sample rate or type on the way: split it there")
        pieces.add(segment.offset, segment.size)
        if not captures or segment.carrier_hz != captures[-1].frequency_hz:
            captures.append(Capture(segment.start, segment.carrier_hz))
    gaps, was_set = _losses(segments)
    kind, is_complex, size = first.item
    sample_type, rate = SampleType(_TYPES.get(kind, "cf32")), stated_rate(first.rate)
    if not is_complex or kind not in _TYPES or size != sample_type.size:
        what = f"{'complex' if is_complex else 'real'} items of {size} bytes"
        if format is None:
            raise ValueError(
                f"{path} is a GNU Radio File Meta recording of {what}. If they hold I and Q in "
                f"turn, state their type with {named('format')}"
            )
        sample_type = SampleType(format)
        warnings.warn(f"{path} states {what}, but is read as {sample_type.name}")
        if size != sample_type.size:  # its rate and its times may count items or samples
            rate, gaps, was_set, unbroken_rate = None, [], False, None
            captures = [c._replace(start=c.start * size // sample_type.size) for c in captures]
    elif format and size == SampleType(format).size == 2:  # bytes may be signed or not
        sample_type = SampleType(format)
    if was_set:
        warn_of_set_clock(path)
    files = [path, header] if header else [path]
    return pieces.recording(files, sample_type, rate, captures, gaps, unbroken_rate=unbroken_rate)


def _rate_of_the_times(path: Path, segments: list[_Segment]) -> tuple[float | None, float | None]:
    """The rate at which the times advance, if that is steady and not the stated one.

    Without an rx_rate tag, a sink states the rate before its relative rate, but advances the time
    by the true one after each full segment. The result comes first if that must be the cause, and
    second if evenly spaced bursts with rx_time tags would look the same.
    """
    first, longest = segments[0], max(segment.size for segment in segments)
    steps = [(old, _passed_s(old, new)) for old, new in pairwise(segments) if old.time != new.time]
    step_s = steps[0][1] if steps else 0
    even = all(old.size == longest and math.isclose(s, step_s, rel_tol=1e-6) for old, s in steps)
    if not (step_s and even and all(segment.rate == first.rate for segment in segments)):
        return None, None
    rate = stated_rate(float(f"{longest / first.item[2] / step_s:.9g}"))
    if not rate or abs(rate - first.rate) * step_s < 0.5:
        return None, None
    overlapping = rate > first.rate or _losses(segments)[1]
    if first.time == (0, 0) or (len(steps) > 1 and overlapping):
        warnings.warn(
            f"{path} states {first.rate:g} Hz, but its times advance at {rate:.9g} Hz, as with a "
            f"relative rate in its sink. That rate is used, unless {named('samp_rate')} gives one"
        )
        return rate, None
    return None, rate if len(steps) > 1 else None


def _segments(path: Path, header: Path | None) -> Iterator[_Segment]:
    """Those that hold samples."""
    end, headers_end = path.stat().st_size, (header or path).stat().st_size
    place = offset = start = 0
    with (header or path).open("rb") as file:
        while place < headers_end:
            segment, length = _header(file, place)
            offset = offset if header else place + length
            size, left = segment.size, end - offset
            if size > left:
                raise EOFError(f"a segment has {max(left, 0):,} of its {size:,} bytes")
            place += length if header else length + size
            file.seek(min(place, headers_end))
            last = place >= headers_end if header else not (size or MAGIC.match(file.read(16)))
            if last and size < left:
                # The sink fills in a segment's size only when it ends the segment.
                warnings.warn(f"{path} was not closed, so it is read to its end")
                size, place = left - left % segment.item[2], headers_end
            if size:
                yield segment._replace(offset=offset, size=size, start=start)
            offset, start = offset + size, start + size // segment.item[2]


def _header(file: IO[bytes], place: int) -> tuple[_Segment, int]:
    """The segment, and the length of its header with the extras."""
    file.seek(place)
    data, at, values = file.read(_LONGEST_HEADER), 0, {}
    try:
        while entry := MAGIC.match(data, at):
            values[entry[1].decode()], at = _value(data, entry.end())
        item = int(values["type"]), bool(values["cplx"]), int(values["size"])
        length, size, (seconds, fraction) = values["strt"], values["bytes"], values["rx_time"]
        rate, time = float(values["rx_rate"]), (int(seconds), float(fraction))
        whole = isinstance(length, int) and isinstance(size, int)
        if not (whole and length > at and item[2] > 0 and size >= 0 and size % item[2] == 0):
            raise ValueError
    except (KeyError, IndexError, TypeError, ValueError, OverflowError, struct.error):
        raise EOFError(f"there is no whole File Meta header at byte {place:,}") from None
    file.seek(place + at)
    carrier = _CARRIER.search(file.read(min(length - at, 1 << 16)))
    carrier_hz = stated_carrier(*struct.unpack(">d", carrier[1])) if carrier else None
    return _Segment(item, stated_rate(rate) or 0, time, carrier_hz, size), length


def _value(data: bytes, at: int) -> tuple[Any, int]:
    """A truth value, a number or a pair of them, and where it ends."""
    tag, at = data[at], at + 1
    if tag == _TUPLE:
        first, at = _value(data, at + 4)
        second, at = _value(data, at)
        return (first, second), at
    if tag in (0, 1):
        return tag == 0, at
    return struct.unpack_from(_NUMBERS[tag], data, at)[0], at + struct.calcsize(_NUMBERS[tag])


def _losses(segments: list[_Segment]) -> tuple[list[tuple[int, int]], bool]:
    """The gaps that the segments' times show, and whether the clock was set.

    Only some times come from the radio. At a tag of another kind the sink repeats the last time,
    and at a full segment it adds that segment's length, even to a repeated time.
    """
    gaps, was_set, told = [], False, segments[0]
    for last, segment in pairwise(segments):
        if segment.rate and segment.time != last.time and not abs(_lost(last, segment)) < 0.5:
            lost, told = _lost(told, segment), segment
            if not -1.5 < lost < LONGEST_GAP_S * segment.rate:
                was_set = True
            elif lost > 0.5:
                gaps.append((segment.start, round(lost)))
    return gaps, was_set


def _lost(old: _Segment, new: _Segment) -> float:
    return _passed_s(old, new) * new.rate - (new.start - old.start)


def _passed_s(old: _Segment, new: _Segment) -> float:
    return (new.time[0] - old.time[0]) + (new.time[1] - old.time[1])
