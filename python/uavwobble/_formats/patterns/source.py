"""A pattern's file as lines and numbers, however it was saved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..._base.wording import named
from ..text import encoding_of

MAX_BYTES, MAX_LINES = 256 << 20, 2_500_000
_HEAD_BYTES, _LONGEST_LINE = 1 << 16, 4096


class PatternFile:
    def __init__(self, path: Path, frequency_hz: float | None) -> None:
        self.path, self._frequency_hz = path, frequency_hz
        #: What the user is warned of, if the file is read.
        self.notes: list[str] = []
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"too large for a pattern (over {MAX_BYTES >> 20} MB)")
        if not path.is_file():
            raise ValueError("this is not a regular file")
        with path.open("rb") as stream:
            start = stream.read(_HEAD_BYTES)
        self._encoding = encoding_of(start)
        text = start.decode(self._encoding, errors="replace")
        #: The start of the text, with plain line ends.
        self.head = text.replace("\r\n", "\n").replace("\r", "\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, each with its number."""
        with self.path.open(encoding=self._encoding, errors="replace") as stream:
            for count, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
                if count > MAX_LINES:
                    raise ValueError(f"too large for a pattern (over {MAX_LINES:,} lines)")
                if len(line) == _LONGEST_LINE:
                    raise ValueError(f"line {count} has over {_LONGEST_LINE:,} characters")
                if text := line.rstrip().rstrip("\0\x1a"):
                    yield count, text

    def frequency(self, held_hz: Iterable[float]) -> float:
        """Which of the file's frequencies to read. 0 stands for one that it does not state."""
        held, wanted = sorted(set(held_hz)), self._frequency_hz
        if not all(map(math.isfinite, held)):
            raise ValueError("a frequency in the file is not a number")
        if wanted is None and len(held) > 1:
            raise ValueError(
                f"it holds {len(held)} frequencies, from {held[0] / 1e6:g} to {held[-1] / 1e6:g} "
                f"MHz: choose one with {named('frequency_hz')}"
            )
        nearest = min(held, key=lambda hz: abs(hz - (wanted or 0)))
        if wanted and nearest and abs(nearest / wanted - 1) > 0.05:
            self.notes.append(
                f"its nearest frequency to {wanted / 1e6:g} MHz is {nearest / 1e6:g} MHz"
            )
        return nearest


def number(cell: str) -> float:
    """NaN if it is none. A comma is a decimal one: no angle or level has thousands."""
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip().strip("\"'").rstrip("°").replace("\N{MINUS SIGN}", "-")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def numbers(line: str) -> list[float]:
    """Of a line whose cells are parted by spaces, tabs or semicolons, or else by commas."""
    cells = line.replace(";", " ").replace(", ", " ").split()
    return [number(cell) for cell in (cells if len(cells) > 1 else line.strip(",; ").split(","))]


def unreadable(count: int, line: str, wanted: str) -> ValueError:
    return ValueError(f"line {count} should hold {wanted}, not {line.strip()!r:.80}")
