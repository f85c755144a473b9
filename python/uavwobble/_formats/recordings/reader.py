"""Reads recordings in pieces: SigMF, raw IQ, and what `containers` knows.

The sigmf library would unpack a compressed archive into memory, so SigMF is streamed here.
"""

from __future__ import annotations

import contextlib
import json
import re
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._base import checks
from ..._base.wording import named, within
from .. import text
from . import containers
from .base import Capture, Opener, Pieces, Recording, SampleType, damage, read_exactly

INDEX, _FREQUENCY = checks.Limit(0, 2**64), checks.Limit(-1e13, 1e13)
#: Extensions that only describe a recording, and leave the meaning of its samples alone.
_DESCRIPTIVE = re.compile(
    r"uavwobble|adsb|antenna|capture_details|signal|spatial|traceability|wifi|ntia-[\w-]+"
)


def whole(values: dict[str, Any], key: str) -> int:
    return checks.whole(key, values.get(key, 0), INDEX)


def check_extensions(stated: dict[str, Any]) -> None:
    listed = stated.get("core:extensions")
    for extension in listed if isinstance(listed, list) else []:
        needed = isinstance(extension, dict) and extension.get("optional") is False
        if needed and not _DESCRIPTIVE.fullmatch(name := str(extension.get("name"))):
            raise ValueError(f"it needs the SigMF extension {name!r:.60}, which is not known")


def _captures(metadata: dict[str, Any]) -> list[tuple[Capture, dict[str, Any]]]:
    """In order, each with its entry."""
    entries = sorted(metadata["captures"], key=lambda entry: whole(entry, "core:sample_start"))
    starts = [whole(entry, "core:sample_start") for entry in entries]
    offset = whole(metadata["global"], "core:offset")
    offset *= min(starts, default=0) >= offset  # writers count from the file's start, or not
    found = []
    for start, entry in zip(starts, entries):
        hertz = checks.number("core:frequency", entry.get("core:frequency") or 0, _FREQUENCY)
        found.append((Capture(start - offset, hertz or None), entry))
    return found


def _date(entry: dict[str, Any]) -> Decimal | None:
    """Its seconds since 1970, to as many digits as it has. A float would be 0.1 us off."""
    date = re.fullmatch(r"(\d{4}-.*T[\d:]{8})(\.\d+)?Z", str(entry.get("core:datetime")))
    with contextlib.suppress(ValueError):
        if date and "core:global_index" not in entry:  # which counts exactly
            return int(np.datetime64(date[1], "s").astype(np.int64)) + Decimal(date[2] or 0)
    return None


def _gaps(captures: list[tuple[Capture, dict[str, Any]]], count: int) -> list[tuple[int, int]]:
    """(index in the file, samples lost before it), from where core:global_index runs ahead."""
    key = "core:global_index"
    ahead = {c.start: 0 for c, _ in captures[:1]}
    ahead |= {c.start: whole(entry, key) - c.start for c, entry in captures if key in entry}
    steps = [(at, new - old) for (_, old), (at, new) in pairwise(ahead.items()) if 0 < at < count]
    if any(lost < 0 for _, lost in steps):
        warnings.warn(f"{key} runs backwards; the samples are taken as they stand")
    return [(index, lost) for index, lost in steps if lost > 0]


def _timed(captures: list[tuple[Capture, dict[str, Any]]], rate: float | None) -> list[Capture]:
    """With their times, unless these fit an unbroken recording to within their last digit."""
    dates = {c: date for c, entry in captures if (date := _date(entry)) is not None}
    first = min(dates.values(), default=0)
    times_s = {capture: float(date - first) for capture, date in dates.items()}
    if dates and rate:
        digit_s = 10.0 ** min(int(date.as_tuple().exponent) for date in dates.values())
        began_s = [time_s - capture.start / rate for capture, time_s in times_s.items()]
        if np.ptp(began_s) <= min(digit_s, max(capture.start for capture in dates) / rate):
            times_s = {}
    return [capture._replace(time_s=times_s.get(capture)) for capture, _ in captures]


META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVE = re.compile(r"\.sigmf(\.gz|\.xz|\.zip)?$")
_MAX_META_BYTES = 64 << 20


def pair_base(path: Path) -> str:
    return str(path).removesuffix(META).removesuffix(DATA)


def open_recording(path: Path, raw_type: str | None = None) -> Recording:
    """`path` is either file of a SigMF pair or their common name, a container, or raw IQ."""
    path, variable = containers.split_variable(path)
    meta = Path(pair_base(path) + META)
    if ARCHIVE.search(path.name):
        return _open_archive(path)
    if path == meta or meta.exists() or (path.suffix == DATA and raw_type is None):
        found = _open_pair(meta)
        if path.is_file() and not any(map(path.samefile, found.files)):
            warnings.warn(
                f"{path} is a file, but the recording {meta} is read instead: rename one of them"
            )
        return found
    if not path.is_file():
        path.stat()
        raise ValueError(f"{path} is not a regular file")
    with damage(path):
        if contents := containers.open_container(path, raw_type, variable):
            return contents
    sample_type = SampleType(raw_type) if raw_type else SampleType.from_suffix(path)
    if sample_type is None:
        raise ValueError(
            f"{path} does not say what it holds: if it is raw IQ, state its type with "
            f"{named('format')}, such as cf32 or ci16"
        )
    return Pieces(path).add(0, path.stat().st_size).recording([path], sample_type)


def open_with_rate(
    path: Path, format: str | None, samp_rate: float | None, likely_rate: float | None = None
) -> tuple[Recording, float]:
    """A recording and its sample rate: the one given, or else its own, or else the likely one."""
    recording = open_recording(path, format)
    rate = (recording.samp_rate or likely_rate) if samp_rate is None else samp_rate
    if rate is None:
        raise ValueError(f"{path} states no sample rate: give it with {named('samp_rate')}")
    rate, own = checks.number("samp_rate", rate), recording.samp_rate
    if recording.unbroken_rate and abs(rate / recording.unbroken_rate - 1) < 1e-3:
        recording.gaps = []
    elif recording.unbroken_rate:
        warnings.warn(
            f"{path} is read as evenly spaced bursts. If it is unbroken and its sink had a "
            f"relative rate, set {named('samp_rate')} to {recording.unbroken_rate:.9g}"
        )
    elif own and abs(rate / own - 1) > 0.01:
        warnings.warn(f"{path} states {own:g} Hz, but {named('samp_rate')} makes it {rate:g} Hz")
    return recording, rate


def _open_pair(meta: Path) -> Recording:
    with meta.open("rb") as stream:
        metadata = _metadata(meta, stream)
    dataset = metadata["global"].get("core:dataset")
    data = meta.with_name(Path(str(dataset)).name) if dataset else Path(pair_base(meta) + DATA)
    size = data.stat().st_size
    bare = not any(capture.get("core:header_bytes") for capture in metadata["captures"])
    if bare and size and containers.is_container(data):
        raise ValueError(
            f"{meta} describes bare samples, but {data} has a header of its own: move the first "
            "away, and name the second"
        )
    return _described([meta, data], metadata, size, lambda: data.open("rb"))


def _open_archive(path: Path) -> Recording:
    is_zip = path.suffix == ".zip"
    opened: Any = partial(zipfile.ZipFile if is_zip else tarfile.open, path)

    @contextlib.contextmanager
    def member(name: str) -> Iterator[IO[bytes]]:
        with opened() as archive:
            yield archive.open(name) if is_zip else archive.extractfile(name)

    with damage(path), opened() as archive:
        if is_zip:
            sizes = {item.filename: item.file_size for item in archive.infolist()}
        else:
            sizes = {item.name: item.size for item in archive if item.isfile()}
        metas = [n for n in sizes if n.endswith(META) and n.removesuffix(META) + DATA in sizes]
        if not metas:
            raise ValueError(f"{path} is truncated, or is no SigMF archive: it holds no recording")
        if len(metas) > 1:
            raise ValueError(f"{path} holds {len(metas)} recordings: unpack it and name one")
        with member(metas[0]) as stream:
            metadata = _metadata(path, stream)
    data = metas[0].removesuffix(META) + DATA
    return _described([path], metadata, sizes[data], partial(member, data))


def _metadata(path: Path, stream: IO[bytes]) -> dict[str, Any]:
    data = stream.read(_MAX_META_BYTES + 1)
    if len(data) > _MAX_META_BYTES:
        raise ValueError(f"{path}: the metadata is over {_MAX_META_BYTES >> 20} MB")
    try:
        metadata = json.loads(text.decode(data))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: the metadata is not valid JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError(f'{path}: the metadata has no "global" object')
    for part in ("captures", "annotations"):
        items = metadata.setdefault(part, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise ValueError(f"{path}: {part} must be a list of objects")
    return metadata


def _described(files: list[Path], metadata: dict[str, Any], size: int, opener: Opener) -> Recording:
    stated = metadata["global"]
    with within(files[0]):
        sample_type, captures = SampleType(stated.get("core:datatype")), _captures(metadata)
        check_extensions(stated)
        if (channels := stated.get("core:num_channels", 1)) != 1:
            raise ValueError(f"it has {channels!r:.20} channels, and one is needed")
        header, *others = [whole(entry, "core:header_bytes") for _, entry in captures] or [0]
        if any(others):
            raise ValueError("headers between captures (core:header_bytes) cannot be read")
        size -= header + (trailer := whole(stated, "core:trailing_bytes"))
        if (rate := stated.get("core:sample_rate")) is not None:
            rate = checks.number("core:sample_rate", rate, checks.LIMITS["samp_rate"])
        described = rate, _timed(captures, rate), _gaps(captures, size // sample_type.size)
    pieces = Pieces(files[-1], opener).add(header, size)
    recording = pieces.recording(files, sample_type, *described, metadata)
    # Other writers differ on whether the checksum covers a header.
    if stated.get("core:sha512") and not trailer and (not header or "uavwobble:version" in stated):
        with damage(files[0]), opener() as stream:
            recording.header = read_exactly(stream, header)
        recording.checksum = str(stated["core:sha512"]).lower()
    return recording
