"""What GNU Radio's File Meta Sink writes: segments, each with a header inline or in NAME.hdr.

A header is a serialised PMT dictionary. It is parsed here, since only blocks need GNU Radio.
"""

from __future__ import annotations

import math
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..._base.wording import named
from .base import (
    LONGEST_GAP_S,
    Pieces,
    Recording,
    SampleType,
    stated_carriers,
    stated_rate,
    warn_of_set_clock,
    whole_count,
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
    carrier_hz: float
    offset: int
    size: int


def detached_header(path: Path) -> Path | None:
    header = path.with_name(path.name + ".hdr")
    if not header.is_file():
        return None
    with header.open("rb") as file:
        return header if MAGIC.match(file.read(_LONGEST_HEADER)) else None


def read(path: Path, header: Path | None, format: str | None) -> Recording:
    """`format` counts only if the headers do not say that each item is one complex sample."""
    pieces, first, clock = Pieces(path), None, _Clock()
    carriers: dict[float, None] = {}
    true_rate, unbroken_rate = _rate_of_the_times(path, header)
    for segment in _segments(path, header):
        segment = segment._replace(rate=true_rate or segment.rate)
        first = first or segment
        if (segment.item, segment.rate) != (first.item, first.rate):
            raise ValueError(f"{path} changes its sample rate or type on the way: split it there")
        clock.stamp(segment, pieces.size // segment.item[2])
        pieces.add(segment.offset, segment.size)
        carriers[segment.carrier_hz] = None
    if first is None:
        raise ValueError(f"{path} holds no samples")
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
            rate, clock, unbroken_rate = None, _Clock(), None
    elif format and size == SampleType(format).size == 2:  # bytes may be signed or not
        sample_type = SampleType(format)
    if clock.was_set:
        warn_of_set_clock(path)
    count = whole_count(path, pieces.size, sample_type)
    files, once = [path, header] if header else [path], stated_carriers(list(carriers))
    stated = rate, once, clock.gaps
    return Recording(files, sample_type, count, pieces.open, *stated, unbroken_rate=unbroken_rate)


def _rate_of_the_times(path: Path, header: Path | None) -> tuple[float | None, float | None]:
    """The rate at which the times advance, if that is steady and not the stated one.

    Without an rx_rate tag, a sink states the rate before its relative rate, but advances the time
    by the true one after each full segment. The result comes first if that must be the cause, and
    second if evenly spaced bursts with rx_time tags would look the same.
    """
    first = last = None
    steps, full, longest, step_s = 0, 0, 0, 0.0
    as_bursts, index = _Clock(), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they come when it is read again
        for segment in _segments(path, header):
            first, longest = first or segment, max(longest, segment.size)
            if last and (passed := _passed_s(last, segment)):
                steps, full, step_s = steps + 1, full or last.size, step_s or passed
                if last.size != full or not math.isclose(passed, step_s, rel_tol=1e-6):
                    return None, None
            if segment.rate != first.rate:
                return None, None
            as_bursts.stamp(segment, index)
            last, index = segment, index + segment.size // segment.item[2]
    if not first or not steps or longest != full:
        return None, None
    rate = stated_rate(float(f"{full / first.item[2] / step_s:.9g}"))
    if not rate or abs(rate - first.rate) * step_s < 0.5:
        return None, None
    overlapping = rate > first.rate or as_bursts.was_set
    if first.time == (0, 0) or (steps > 1 and overlapping):
        warnings.warn(
            f"{path} states {first.rate:g} Hz, but its times advance at {rate:.9g} Hz, as with a "
            f"relative rate in its sink. That rate is used, unless {named('samp_rate')} gives one"
        )
        return rate, None
    return None, rate if steps > 1 else None


def _segments(path: Path, header: Path | None) -> Iterator[_Segment]:
    """Those that hold samples."""
    end, headers_end = path.stat().st_size, (header or path).stat().st_size
    place = offset = 0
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
                yield segment._replace(offset=offset, size=size)
            offset += size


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
    carrier_hz = struct.unpack(">d", carrier[1])[0] if carrier else 0.0
    return _Segment(item, stated_rate(rate) or 0, time, carrier_hz, 0, size), length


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


class _Clock:
    """Finds lost samples from the segments' times.

    Only some times come from the radio. At a tag of another kind the sink repeats the last time,
    and at a full segment it adds that segment's length, even to a repeated time.
    """

    def __init__(self) -> None:
        self.gaps: list[tuple[int, int]] = []
        self.was_set = False
        self._last: tuple[_Segment, int] | None = None
        self._told: tuple[_Segment, int] | None = None

    def stamp(self, segment: _Segment, index: int) -> None:
        now = (segment, index)
        last, told, self._last = self._last, self._told, now
        if last is None or told is None or not segment.rate:
            self._told = now
        elif segment.time != last[0].time and not abs(_lost(last, now)) < 0.5:
            lost, self._told = _lost(told, now), now
            if not -1.5 < lost < LONGEST_GAP_S * segment.rate:
                self.was_set = True
            elif lost > 0.5:
                self.gaps.append((index, round(lost)))


def _lost(earlier: tuple[_Segment, int], later: tuple[_Segment, int]) -> float:
    (old, old_index), (new, new_index) = earlier, later
    return _passed_s(old, new) * new.rate - (new_index - old_index)


def _passed_s(old: _Segment, new: _Segment) -> float:
    return (new.time[0] - old.time[0]) + (new.time[1] - old.time[1])
