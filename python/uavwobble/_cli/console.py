"""The bridge's commands and status line, on its terminal and its control socket."""

from __future__ import annotations

import json
import logging
import os
import queue
import re
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._bridge import Bridge, reports
from .._bridge.sockets import log
from .._formats import text
from .._formats.files import ContentError
from .._formats.networks.control import read_line

#: A speed is the mean over at least this long.
_SPEED_S = 0.4


class BridgeCommands:
    """`named` is whether the user named the radios. Otherwise the line tells the two directions."""

    def __init__(self, bridge: Bridge, named: bool) -> None:
        self.bridge, self.done = bridge, False
        self._named = named
        status = bridge.status()
        self.radios = list(status["radios"])
        #: Whether it has started so.
        self.paused = any(link["paused"] for link in status["links"])
        #: Two earlier times, each with its counts. Speeds are taken since the older one.
        self._marks = [(time.monotonic(), self._counts(status))] * 2

    def command(self, line: str, remote: bool = False) -> str:
        """Answers "ok", the status, or "error: ..." if it has changed nothing.

        A `remote` caller may have no right to read the files that it names, so it gets no text
        of theirs.
        """
        words = line.lower().split()
        if words in ([], ["status"]):
            return self.status()
        if words[:2] in (["status", "json"], ["status", "--json"]) and words[2:] in ([], ["paths"]):
            return json.dumps(self.bridge.status(paths=bool(words[2:])))
        if re.fullmatch(r"view( [0-9]{1,18})+", line):  # a sample, and the routes that it has
            since, *routes = map(int, words[1:])
            return json.dumps(reports(self.bridge, since, routes), separators=(",", ":"))
        if words == ["quit"]:
            self.done = True
            return "ok"
        try:
            is_pose, values = read_line(line)
            (self.bridge.set_pose if is_pose else self.bridge.update)(**values)
        except Exception as error:
            if remote and isinstance(error, ContentError):
                log.warning(f"a control line was refused: {error}")
                return "error: the file that it names was refused; the bridge's terminal says why"
            return f"error: {error}".replace("\n", " ")
        return "ok"

    def _counts(self, status: dict[str, Any]) -> list[int]:
        if self._named:
            return [status["samples"]]
        receivers = ["uav", "ground"] if status["links"][0]["reverse"] else ["uav"]
        return [status["radios"][name]["samples_received"] for name in receivers]

    def totals(self) -> str:
        return " and ".join(f"{count:,}" for count in self._counts(self.bridge.status()))

    def status(self) -> str:
        now, status = time.monotonic(), self.bridge.status()
        counts, rate = self._counts(status), status["samp_rate"]
        if now - self._marks[1][0] > _SPEED_S:
            self._marks = [self._marks[1], (now, counts)]
        then, before = self._marks[0]
        speeds = [(a - b) / max(now - then, 1e-6) / rate for a, b in zip(counts, before)]
        on = [link["wobble"] for link in status["links"] if link["enabled"]]
        mode = f"on, {'/'.join(dict.fromkeys(on))}" if on else "bypass"
        if 0 < len(on) < len(status["links"]):
            mode += f" ({len(on)} of {len(status['links'])} links)"
        if held := [link["flight_time_s"] for link in status["links"] if link["paused"]]:
            whole = len(held) == len(status["links"])
            mode += f", paused at {held[0]:.1f} s" if whole else f", {len(held)} paused"
        parts = _radios(status, speeds[0]) if self._named else _directions(status, counts, speeds)
        return " | ".join([mode, *parts])


def _levels(radio: dict[str, Any], snr_db: float | None) -> list[str]:
    level = [] if radio["level_dbfs"] is None else [f"{round(radio['level_dbfs']):+d} dBFS"]
    return level + ([] if snr_db is None else [f"SNR {round(snr_db)} dB"])


def _directions(status: dict[str, Any], counts: list[int], speeds: list[float]) -> list[str]:
    parts, radios = [], status["radios"]
    ways = ("forward", "ground", "uav"), ("reverse", "uav", "ground")
    for (name, sender, receiver), count, speed in zip(ways, counts, speeds):
        way, state = status["links"][0][name], radios[receiver]["state"]
        words = [f"{count / status['samp_rate']:.1f} s"]
        words.append(f"{speed:.2f}x real time" if state == "running" else state)
        words += _levels(radios[sender], way["snr_db"])
        parts.append(f"{name} {way['carrier_hz'] / 1e9:g} GHz: {', '.join(words)}")
    return parts


def _radios(status: dict[str, Any], speed: float) -> list[str]:
    """Each radio with the level that it sends, and the best SNR that it receives."""
    parts = [f"{status['time_s']:.1f} s, {speed:.2f}x real time"]
    snrs: dict[str, list[float]] = {}
    for link in status["links"]:
        for name, way in (link["uav"], link["forward"]), (link["ground"], link["reverse"]):
            if way and way["snr_db"] is not None:
                snrs.setdefault(name, []).append(way["snr_db"])
    for name, radio in status["radios"].items():
        best = max(snrs.get(name, ()), default=None)
        words = _levels(radio, best) if radio["state"] == "running" else []
        parts.append(f"{name}: {', '.join(words) or radio['state']}")
    return parts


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
                line = text.decode(control.recv_multipart()[-1])
                control.send_string(commands.command(line, remote=True))
            while not (self._typed.empty() or commands.done):
                answer = commands.command(text.decode(self._typed.get()))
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
