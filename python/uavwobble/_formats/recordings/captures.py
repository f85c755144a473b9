"""What SigMF's captures and extensions say about reading the samples."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from ..._base import checks

INDEX = checks.Limit(0, 2**64)
#: Extensions that only describe a recording, and leave the meaning of its samples alone.
_DESCRIPTIVE = re.compile(
    r"uavwobble|adsb|antenna|capture_details|signal|spatial|traceability|wifi|ntia-[\w-]+"
)


def whole(values: dict[str, Any], key: str) -> int:
    return checks.whole(key, values.get(key, 0), INDEX)


def check_extensions(stated: dict[str, Any]) -> None:
    listed = stated.get("core:extensions")
    for extension in listed if isinstance(listed, list) else []:
        if isinstance(extension, dict) and extension.get("optional") is False:
            name = str(extension.get("name"))
            if not _DESCRIPTIVE.fullmatch(name):
                raise ValueError(f"it needs the SigMF extension {name!r:.60}, which is not known")


def gaps(metadata: dict[str, Any], count: int) -> list[tuple[int, int]]:
    """(index in the file, samples lost before it), from where core:global_index runs ahead."""
    captures = metadata["captures"]
    if not any("core:global_index" in capture for capture in captures):
        return []
    starts = [whole(capture, "core:sample_start") for capture in captures]
    offset = whole(metadata["global"], "core:offset")
    offset = offset if min(starts) >= offset else 0  # writers count from the file's start, or not
    found: dict[int, int] = {}
    ahead, backwards = None, False
    for start, capture in sorted(zip(starts, captures), key=lambda pair: pair[0]):
        before = ahead
        if "core:global_index" in capture:
            ahead = whole(capture, "core:global_index") - start
        ahead = ahead or 0
        if before is not None and ahead != before and 0 < start - offset < count:
            backwards |= ahead < before
            found[start - offset] = found.get(start - offset, 0) + ahead - before
    if backwards:
        warnings.warn(
            "core:global_index runs backwards; the samples are taken as they stand", stacklevel=1
        )
    return [(index, lost) for index, lost in found.items() if lost > 0]


def warn_of_pauses(captures: list[dict[str, Any]], samp_rate: float) -> None:
    """Dates may come from a computer's clock, so they cannot count lost samples."""
    pauses, last = False, None
    for capture in captures:
        date = re.fullmatch(r"(\d{4}-.*T[\d:]{8})(\.\d+)?Z", str(capture.get("core:datetime")))
        if not date or "core:global_index" in capture:
            continue
        try:
            seconds = int(np.datetime64(date[1], "s").astype(np.int64))
            began = seconds + float(date[2] or 0) - whole(capture, "core:sample_start") / samp_rate
        except (TypeError, ValueError):
            continue
        resolution = max(10.0 ** (1 - len(date[2] or ".")), 1e-3, 1 / samp_rate)
        pauses |= last is not None and began - last > 2 * resolution
        last = began
    if pauses:
        warnings.warn(
            "by core:datetime the recording pauses, but it is taken as unbroken: "
            "state core:global_index to have the lost samples counted",
            stacklevel=1,
        )
