"""A progress bar on standard error."""

from __future__ import annotations

import sys

_WIDTH = 30


class Progress:
    """Redraws one line on a terminal; elsewhere it prints a line at each quarter."""

    def __init__(self, label: str, total: float = 1, quiet: bool = False) -> None:
        self._label, self._total, self._quiet = label, total, quiet
        self._live = sys.stderr.isatty()
        self._done = 0.0
        self._shown = 0

    def __enter__(self) -> Progress:
        return self

    def advance(self, amount: float = 1) -> None:
        self.show(self._done + amount)

    def show(self, done: float) -> None:
        self._done = done
        percent = int(100 * min(self._done / self._total, 1)) if self._total else 100
        step = 1 if self._live else 25
        if self._quiet or percent // step == self._shown // step:
            return
        self._shown = percent
        line = f"{self._label} [{'#' * (percent * _WIDTH // 100):{_WIDTH}}] {percent:3} %"
        print(f"\r{line}" if self._live else f"{line}\n", end="", file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown:
            print(file=sys.stderr)
