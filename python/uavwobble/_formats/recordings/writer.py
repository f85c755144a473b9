"""Writes a recording, whole or not at all."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import tarfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._optional import require
from ..._version import __version__
from ..files import whole_file
from . import containers
from .base import SampleType
from .containers import HEADERS, split_variable
from .reader import ARCHIVE, DATA, META, Recording, pair_base

_EXTENSION = {"name": "uavwobble", "version": "1.0.0", "optional": True}
#: What describes the input's bytes, and no longer holds.
_OF_THE_BYTES = ("core:sha512", "core:dataset", "core:trailing_bytes", "core:header_bytes")
#: What names the input itself.
_OF_THE_FILE = ("core:data_doi", "core:meta_doi", "core:collection")


class Output:
    """A SigMF pair or archive, or WAV, .npy or raw IQ with NAME.sigmf-meta beside it."""

    def __init__(
        self, path: Path, source: Recording, type_name: str | None, samp_rate: float
    ) -> None:
        archive = ARCHIVE.search(path.name)
        if archive and archive[1]:
            raise ValueError(f"cannot write {path}: name it .sigmf, and compress it afterwards")
        if path.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder")
        self._archive = path if archive else None
        base = str(path).removesuffix(".sigmf") if archive else pair_base(path)
        self._raw = base == str(path) and bool(path.suffix)
        self._data, self._meta = Path(base if self._raw else base + DATA), Path(base + META)
        self.files = [path] if archive else [self._data, self._meta]
        ending = split_variable(path)[0].suffix.lower() if self._raw else ""
        if containers.ENDINGS.fullmatch(ending):
            raise ValueError(
                f"cannot write {path}: {path.suffix} files are not written. End the name with "
                ".sigmf, .wav, .npy or a type such as .cf32"
            )
        self._type = _sample_type(path, type_name)
        header = HEADERS.get(ending)
        self._header = header(self._type, source.count, samp_rate) if header else b""
        self._source = source
        self._sigmf = None if self._raw else require("sigmf", "sigmf", "Writing SigMF")
        if not (archive or self._raw) and Path(base).is_file():
            raise ValueError(
                f"the output {self._meta} would hide the file {base}, since that name would then "
                "mean the output; give it another name"
            )

    def write(self, chunks: Iterable[Array], stated: dict[str, Any], carrier_hz: float) -> None:
        """`stated` joins the global metadata."""
        digest, levels = hashlib.sha512(self._header), _Levels(self._type)
        with contextlib.ExitStack() as stack:
            # The metadata is entered first, so it appears last.
            drafts = [stack.enter_context(whole_file(file)) for file in reversed(self.files)]
            with drafts[-1].open("wb") as stream:
                if self._archive:
                    stream.write(self._entry(self._data, self._source.count * self._type.size))
                stream.write(self._header)
                for chunk in chunks:
                    data = levels.encode(chunk)
                    digest.update(data)
                    stream.write(data)
                levels.judge()
                stated = stated | {"core:sha512": digest.hexdigest()}
                metadata = self._metadata(stated, carrier_hz).encode()
                if self._archive:
                    stream.write(bytes(-stream.tell() % tarfile.BLOCKSIZE))
                    stream.write(self._entry(self._meta, len(metadata)) + metadata)
                    stream.write(bytes(-stream.tell() % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
                else:
                    drafts[0].write_bytes(metadata)

    def _entry(self, file: Path, size: int) -> bytes:
        entry = tarfile.TarInfo(f"{file.stem}/{file.name}")
        entry.size = size
        return entry.tobuf(tarfile.PAX_FORMAT)

    def _metadata(self, stated: dict[str, Any], carrier_hz: float) -> str:
        old = self._source.metadata or {"global": {}, "captures": [], "annotations": []}
        stale = _OF_THE_BYTES + _OF_THE_FILE
        top = {key: value for key, value in old["global"].items() if key not in stale}
        ours = {key: top.pop(key) for key in list(top) if key.startswith("uavwobble:")}
        if ours:  # a recording that is faded twice remembers both
            top["uavwobble:earlier"] = [*ours.pop("uavwobble:earlier", []), ours]
        extensions = top.get("core:extensions")
        extensions = extensions if isinstance(extensions, list) else []
        top["core:extensions"] = [*(e for e in extensions if e != _EXTENSION), _EXTENSION]
        top |= {"core:datatype": self._type.name, "uavwobble:version": __version__, **stated}
        top.setdefault("core:version", "1.2.0")
        if self._raw:
            top["core:dataset"] = self._data.name
        kept = [{k: x for k, x in c.items() if k not in _OF_THE_BYTES} for c in old["captures"]]
        captures = kept or _captures(self._source, carrier_hz)
        if self._header:
            captures[0]["core:header_bytes"] = len(self._header)
        document = old | {"global": top, "captures": captures}
        if self._sigmf is None:
            return json.dumps(document, indent=4) + "\n"
        return str(self._sigmf.SigMFFile(metadata=document).dumps()) + "\n"


def _sample_type(path: Path, type_name: str | None) -> SampleType:
    promised = SampleType.from_suffix(path)
    chosen = SampleType(type_name) if type_name else promised or SampleType("cf32")
    # An ending such as .ci16 leaves the byte order open.
    start = 0 if "_" in path.suffix else 1
    if promised and promised.part[start:] != chosen.part[start:]:
        raise ValueError(
            f"cannot write {path}: its name says {promised.name}, but {named('output_format')} "
            f"says {chosen.name}"
        )
    return chosen


def _captures(source: Recording, carrier_hz: float) -> list[dict[str, Any]]:
    """For a recording that is not SigMF: one at each gap, and at each change of frequency."""
    gaps, lost, offset_hz, captures = dict(source.gaps), 0, 0.0, []
    tuned = {c.start: c.frequency_hz for c in source.captures if c.frequency_hz}
    for at in sorted({0, *gaps, *tuned}):
        lost += gaps.get(at, 0)
        offset_hz = tuned[at] - next(iter(tuned.values())) if at in tuned else offset_hz
        captures.append({"core:sample_start": at, "core:frequency": carrier_hz + offset_hz})
        captures[-1] |= {"core:global_index": at + lost} if lost else {}
    return captures


class _Levels:
    """Encodes samples, and keeps count of what an integer type does to them."""

    def __init__(self, sample_type: SampleType) -> None:
        self._type = sample_type
        self._step = 1 - (sample_type.full_scale or 1)
        self._clipped = self._live = self._zeroed = 0
        self._energy = self._peak = 0.0

    def encode(self, samples: Array) -> bytes:
        data, clipped = self._type.encode(samples)
        self._clipped += clipped
        if self._step and len(samples):
            parts = np.abs(np.nan_to_num(samples.view(np.float32)))
            larger = np.maximum(parts[::2], parts[1::2])
            live = np.count_nonzero(larger)
            self._live += live
            self._zeroed += live - np.count_nonzero(larger > self._step / 2)
            self._energy += float(np.square(parts, dtype=float).sum())
            self._peak = max(self._peak, float(larger.max()))
        return data

    def judge(self) -> None:
        """Warn of clipping, of under 20 dB above the rounding noise, or of a tenth in zeros."""
        gain, name = named("gain_db"), self._type.name
        if self._clipped:
            warnings.warn(f"{self._clipped:,} samples were clipped: lower {gain}")
        if not self._live:
            return
        room = math.floor(-20 * math.log10(self._peak)) - 1
        advice = f"raise {gain} by up to {room} dB, or write cf32" if room > 0 else "write cf32"
        if self._zeroed == self._live:
            raise ValueError(
                f"the faded signal is so weak that it is all zeros in {name}: {advice}"
            )
        # Rounding adds a twelfth of a step squared to each of I and Q.
        above = 10 * math.log10(self._energy / self._live / (self._step**2 / 6))
        if above < 20 or self._zeroed > self._live / 10:
            warnings.warn(
                f"the faded signal is weak for {name}: it is {above:.0f} dB above the rounding "
                f"noise, and {100 * self._zeroed / self._live:.0f} % of it became zeros; {advice}"
            )
