"""The bridge's terminal: typed lines in, the status line and the log out."""

from __future__ import annotations

import logging
import os
import queue
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._bridge.sockets import log
from .bridge_console import BridgeCommands

_STATUS_S = {True: 0.5, False: 10.0}  # on a terminal, and in a log
_POLL_MS = 50


class Console(logging.Handler):
    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._typed: queue.Queue[bytes] = queue.Queue(64)
        self._told: queue.SimpleQueue[str] = queue.SimpleQueue()

    def emit(self, record: logging.LogRecord) -> None:
        """The bridge's thread must not wait for a terminal. What stops it is raised instead."""
        if record.levelno < logging.ERROR:
            kind = "uavwobble: warning: " if record.levelno == logging.WARNING else ""
            self._told.put(kind + record.getMessage())

    @contextmanager
    def showing_the_log(self) -> Iterator[None]:
        level = log.level
        log.setLevel(logging.WARNING if self._quiet else logging.INFO)
        log.addHandler(self)
        try:
            yield
        finally:
            log.removeHandler(self)
            log.setLevel(level)
            self._tell()

    def _tell(self) -> None:
        while not self._told.empty():
            print(self._told.get(), end="\n\n" if self._live else "\n", file=sys.stderr, flush=True)

    def attend(self, commands: BridgeCommands, control: Any) -> None:
        """Take commands until one is quit."""
        if self._live and not self._quiet:
            print(file=sys.stderr)  # room for the status line
        if sys.stdin is not None:
            threading.Thread(target=self._read, daemon=True).start()
        due = time.monotonic() + 0.5
        while not commands.done:
            if control.poll(_POLL_MS):
                control.send_string(commands.answer(control.recv_multipart(copy=False)[-1].buffer))
            while not (self._typed.empty() or commands.done):
                answer = commands.answer(self._typed.get())
                print(answer, end="\n\n" if self._live else "\n", flush=True)
            self._tell()
            commands.bridge.check()
            if not self._quiet and time.monotonic() >= due:
                due = time.monotonic() + _STATUS_S[self._live]
                self._show(commands.status())

    def _read(self) -> None:
        """On a thread, since only POSIX can wait for a terminal and a socket at once."""
        parts, data = list[bytes](), b"\n"
        while data:
            if not _in_the_foreground():
                time.sleep(0.2)
                continue
            if not _has_input():
                continue
            try:
                data = os.read(0, 1 << 16)
            except OSError:  # as under nohup
                data = b""
            *ends, rest = (data or b"\n" * any(parts)).split(b"\n")
            for end in ends:
                self._typed.put(b"".join([*parts, end]))
                parts = []
            parts.append(rest)

    def _show(self, status: str) -> None:
        if not self._live:
            print(status, file=sys.stderr, flush=True)
        elif _in_the_foreground():
            # On the line above the cursor, so that what is being typed stays.
            line = status[: (os.get_terminal_size(2).columns or 80) - 1]
            print(f"\0337\033[A\r{line}\033[K\0338", end="", file=sys.stderr, flush=True)


def _in_the_foreground() -> bool:
    """Where there is job control, a job in the background is stopped if it reads the terminal."""
    try:
        return not os.isatty(0) or os.tcgetpgrp(0) == os.getpgrp()
    except AttributeError:
        return True
    except OSError:
        return False


def _has_input() -> bool:
    """Waits a little, so that no read is under way when the job is sent to the background."""
    try:
        return bool(select.select([0], [], [], 0.2)[0]) and _in_the_foreground()
    except (OSError, ValueError):  # only sockets can be waited for here, so the read waits
        return True
