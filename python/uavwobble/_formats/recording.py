"""Reads SigMF and raw IQ recordings in pieces.

The sigmf library interprets the metadata. The samples are streamed here, because it would unpack a
compressed archive into memory.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

from .._model import checks
from .._model.checks import Array
from .._model.wording import named
from .._optional import require
from . import text
from .iq import SampleType

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVE = re.compile(r"\.sigmf(\.gz|\.xz|\.zip)?$")
CHUNK = 1 << 18
_MAX_META_BYTES = 64 << 20
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)
_COUNT = checks.Limit(0, 2**63)

Opener = Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


@dataclass
class Recording:
    #: Every file that it is read from; the first names it.
    files: list[Path]
    sample_type: SampleType
    count: int
    open_data: Opener
    #: SigMF metadata; None for raw IQ.
    metadata: dict[str, Any] | None = None
    header_bytes: int = 0
    samp_rate: float | None = None
    #: The carriers of its captures, without repeats.
    carriers_hz: list[float] = field(default_factory=list)

    def stated(self, key: str) -> Any:
        return self.metadata["global"].get(key) if self.metadata else None

    def chunks(self, first: int = 0, count: int | None = None) -> Iterator[Array]:
        """`CHUNK` samples at a time. Reading all of it also checks its checksum."""
        size, last = self.sample_type.size, self.count
        if count is not None:
            last = min(first + count, last)
        wanted = self.stated("core:sha512") if (first, last) == (0, self.count) else None
        if self.header_bytes or self.stated("core:trailing_bytes"):
            wanted = None
        digest = hashlib.sha512()
        with _damage(self.files[0]), self.open_data() as stream:
            stream.seek(self.header_bytes + first * size)
            for start in range(first, last, CHUNK):
                length = min(CHUNK, last - start) * size
                data = stream.read(length)
                if len(data) < length:
                    raise EOFError("the samples end early")
                if wanted:
                    digest.update(data)
                yield self.sample_type.decode(data)
        if wanted and digest.hexdigest() != str(wanted).lower():
            raise ValueError(
                f"{self.files[0]} is truncated or altered: its samples do not match core:sha512"
            )


@contextlib.contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({str(error).splitlines()[0]})") from None


def pair_base(path: Path) -> str:
    return str(path).removesuffix(META).removesuffix(DATA)


def open_recording(path: Path, raw_type: str | None = None) -> Recording:
    """`path` is either file of a SigMF pair, their common name, an archive, or raw IQ."""
    meta = Path(pair_base(path) + META)
    if ARCHIVE.search(path.name):
        return _open_archive(path)
    if path == meta or meta.exists() or (path.suffix == DATA and raw_type is None):
        return _open_pair(meta)
    if not path.is_file():
        path.stat()
        raise ValueError(f"{path} is not a regular file")
    sample_type = SampleType(raw_type) if raw_type else SampleType.from_suffix(path)
    if sample_type is None:
        raise ValueError(
            f"{path} is not SigMF: state its type with {named('format')}, such as cf32 or ci16"
        )
    count = _count(path, path.stat().st_size, sample_type)
    return Recording([path], sample_type, count, lambda: path.open("rb"))


def open_with_rate(
    path: Path, format: str | None, samp_rate: float | None, likely_rate: float | None = None
) -> tuple[Recording, float]:
    """A recording and its sample rate: the one given, or else its own, or else the likely one."""
    recording = open_recording(path, format)
    rate = (recording.samp_rate or likely_rate) if samp_rate is None else samp_rate
    if rate is None:
        raise ValueError(f"{path} states no sample rate: give it with {named('samp_rate')}")
    return recording, checks.number("samp_rate", rate)


def _count(path: Path, size: int, sample_type: SampleType) -> int:
    if size <= 0:
        raise ValueError(f"{path} holds no samples")
    if size % sample_type.size:
        raise ValueError(
            f"{path} is truncated: {size:,} bytes are no whole number of {sample_type.name} samples"
        )
    return size // sample_type.size


def _open_pair(meta: Path) -> Recording:
    with meta.open("rb") as stream:
        metadata = _metadata(meta, stream)
    dataset = metadata["global"].get("core:dataset")
    data = meta.with_name(Path(str(dataset)).name) if dataset else Path(pair_base(meta) + DATA)
    return _described([meta, data], metadata, data.stat().st_size, lambda: data.open("rb"))


def _open_archive(path: Path) -> Recording:
    is_zip = path.suffix == ".zip"

    @contextlib.contextmanager
    def member(name: str) -> Iterator[IO[bytes]]:
        archive: Any
        with zipfile.ZipFile(path) if is_zip else tarfile.open(path) as archive:
            yield archive.open(name) if is_zip else archive.extractfile(name)

    with _damage(path):
        if is_zip:
            with zipfile.ZipFile(path) as zipped:
                sizes = {item.filename: item.file_size for item in zipped.infolist()}
        else:
            with tarfile.open(path) as tarred:
                sizes = {item.name: item.size for item in tarred if item.isfile()}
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
    sigmf = require("sigmf", "sigmf", "Reading SigMF")
    try:
        sample_type = SampleType(metadata["global"].get("core:datatype"))
        record = sigmf.SigMFFile(metadata=json.loads(json.dumps(metadata)))
        stated, captures = record.get_global_field, record.get_captures()
        if stated("core:num_channels", 1) != 1:
            raise ValueError(
                f"it has {stated('core:num_channels')!r:.20} channels, and one is needed"
            )
        headers = [_whole(capture, "core:header_bytes") for capture in captures] or [0]
        if any(headers[1:]):
            raise ValueError("headers between captures (core:header_bytes) cannot be read")
        size -= headers[0] + _whole(metadata["global"], "core:trailing_bytes")
        rate = stated("core:sample_rate")
        if rate is not None:
            rate = checks.number("core:sample_rate", rate, checks.LIMITS["samp_rate"])
        carriers = [
            checks.number("core:frequency", capture["core:frequency"], checks.Limit(-1e13, 1e13))
            for capture in captures
            if capture.get("core:frequency")
        ]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{files[0]}: {error}") from None
    count = _count(files[-1], size, sample_type)
    once = list(dict.fromkeys(carriers))
    return Recording(files, sample_type, count, opener, metadata, headers[0], rate, once)


def _whole(values: dict[str, Any], key: str) -> int:
    return checks.whole(key, values.get(key, 0), _COUNT)
