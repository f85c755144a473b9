"""Writes a recording, whole or not at all."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import tarfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._model.checks import Array
from .._model.wording import named
from .._optional import require
from .._version import __version__
from .files import refuse_to_replace, whole_file
from .iq import SampleType
from .recording import ARCHIVE, DATA, META, Recording, pair_base

_EXTENSION = {"name": "uavwobble", "version": "1.0.0", "optional": True}
#: What describes the input's bytes, and no longer holds.
_OF_THE_BYTES = ("core:sha512", "core:dataset", "core:trailing_bytes", "core:header_bytes")


class Output:
    """A SigMF pair or archive, or raw IQ with its metadata beside it in NAME.sigmf-meta."""

    def __init__(self, path: Path, source: Recording, type_name: str | None) -> None:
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
        chosen = SampleType(type_name) if type_name else SampleType.from_suffix(path)
        self._type = chosen or SampleType("cf32")
        self._source = source
        self._sigmf = None if self._raw else require("sigmf", "sigmf", "Writing SigMF")
        for file in self.files:
            refuse_to_replace(file, *source.files)

    def write(self, chunks: Iterable[Array], stated: dict[str, Any], carrier_hz: float) -> None:
        """`stated` joins the global metadata."""
        digest, clipped = hashlib.sha512(), 0
        with contextlib.ExitStack() as stack:
            # The metadata is entered first, so it appears last.
            drafts = [stack.enter_context(whole_file(file)) for file in reversed(self.files)]
            with drafts[-1].open("wb") as stream:
                if self._archive:
                    stream.write(self._entry(self._data, self._source.count * self._type.size))
                for chunk in chunks:
                    data, over = self._type.encode(chunk)
                    clipped += over
                    digest.update(data)
                    stream.write(data)
                stated = stated | {"core:sha512": digest.hexdigest()}
                metadata = self._metadata(stated, carrier_hz).encode()
                if self._archive:
                    _pad(stream)
                    stream.write(self._entry(self._meta, len(metadata)) + metadata)
                    _pad(stream)
                    stream.write(bytes(2 * tarfile.BLOCKSIZE))
                else:
                    drafts[0].write_bytes(metadata)
        if clipped:
            warnings.warn(
                f"{clipped:,} samples were clipped: lower {named('gain_db')}", stacklevel=1
            )

    def _entry(self, file: Path, size: int) -> bytes:
        entry = tarfile.TarInfo(f"{file.stem}/{file.name}")
        entry.size = size
        return entry.tobuf(tarfile.PAX_FORMAT)

    def _metadata(self, stated: dict[str, Any], carrier_hz: float) -> str:
        old = self._source.metadata or {"global": {}, "captures": [], "annotations": []}
        top = {key: value for key, value in old["global"].items() if key not in _OF_THE_BYTES}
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
        captures = [
            {key: value for key, value in capture.items() if key not in _OF_THE_BYTES}
            for capture in old["captures"]
        ] or [{"core:sample_start": 0, "core:frequency": carrier_hz}]
        document = old | {"global": top, "captures": captures}
        if self._sigmf is None:
            return json.dumps(document, indent=4) + "\n"
        return str(self._sigmf.SigMFFile(metadata=document).dumps()) + "\n"


def _pad(stream: io.BufferedWriter) -> None:
    stream.write(bytes(-stream.tell() % tarfile.BLOCKSIZE))
