"""Writes each link's state against air time, as CSV or JSON Lines."""

from __future__ import annotations

import csv
import json
import os
import queue
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.checks import Limit
from .._base.wording import named
from .._formats.files import check_output
from .exchange import Exchange
from .pacer import Pacer
from .sockets import log
from .status import Snapshot

EVERY_S = 0.1
_OF_A_DIRECTION = (
    *("distance_m", "delay_s", "doppler_hz", "path_loss_db", "gain_db"),
    *("rx_level_dbfs", "rx_power_dbm", "snr_db", "sinr_db", "enabled", "paused"),
)
_PLACE = ("north_m", "east_m", "down_m")
_COLUMNS = (
    *("time_s", "unix_time_s", "link", "sender", "receiver", "flight_time_s"),
    *_PLACE,
    *_OF_A_DIRECTION,
)
#: The most rows that wait to be written.
_BACKLOG = 1 << 14
#: What a spreadsheet would take for a formula, a number, a date or a truth value.
_NO_TEXT = re.compile(
    r"[\W\d_].*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d+",
    re.I | re.S,
)


class Recorder(threading.Thread):
    """The exchange only takes snapshots. This thread works out their rows, and writes them."""

    def __init__(self, exchange: Exchange, path: str | os.PathLike[str], every_s: Any) -> None:
        super().__init__(daemon=True, name="uavwobble recorder")
        self._exchange, self._path = exchange, Path(path).expanduser()
        self._every_s = checks.number("record_every_s", every_s, Limit(1e-3, 1e6, "s"))
        self._every_name = named("record_every_s")
        if self._path.suffix.lower() not in (".csv", ".jsonl", ".ndjson"):
            raise ValueError(f"{named('record')} must name a .csv or .jsonl file, not {self._path}")
        check_output(self._path)
        self._table = self._path.suffix.lower() == ".csv"
        #: Snapshots, each with the wall time and the numbers of its instants. None ends them.
        self._waiting: queue.SimpleQueue[tuple[Snapshot, float, range] | None] = queue.SimpleQueue()
        self._room = max(_BACKLOG // len(exchange.air.slots), 8)
        #: The next instant's number, and how many have been queued, and written.
        self._next = self._queued = self._written = 0
        self._skips = False
        self.failure: OSError | None = None

    def open(self) -> None:
        # Excel takes a file for UTF-8 only by its mark.
        marked = self._table and not "".join(self._exchange.air.network.radios).isascii()
        self._file = self._path.open("w", encoding="utf-8-sig" if marked else "utf-8", newline="")
        self._exchange.after_serving = self._take
        self.start()

    def close(self) -> None:
        """Once the exchange has ended. It waits for the last rows."""
        self._waiting.put(None)
        self.join()

    def _take(self) -> None:
        exchange = self._exchange
        now = exchange.clock.position
        end = int(exchange.air.time_s(now) / self._every_s + 1e-9) + 1
        if end <= self._next or not now or self.failure:
            return
        due, self._next = range(self._next, end), end
        kept = due[: self._room - (self._queued - self._written)]
        if kept:
            self._queued += len(kept)
            self._waiting.put((Snapshot(exchange), time.time(), kept))
        if len(kept) < len(due) and not self._skips:
            self._skips = True
            log.warning(
                f"{self._path} cannot keep up with the radios, so it leaves some times out. "
                f"Raise {self._every_name}"
            )

    def run(self) -> None:
        try:
            with self._file as file:
                table = csv.writer(file)
                if self._table:
                    table.writerow(_COLUMNS)
                    file.flush()
                while taken := self._waiting.get():
                    for row in self._rows(*taken):
                        if self._table:
                            table.writerow(map(_cell, row))
                        else:
                            file.write(json.dumps(dict(zip(_COLUMNS, row))) + "\n")
                    file.flush()
        except Exception as error:
            self.failure = OSError(f"{self._path} is not complete: {error}")
            log.warning(f"{self.failure}. The radios go on")

    def _rows(self, snapshot: Snapshot, wall_s: float, instants: range) -> Iterator[list[Any]]:
        pacer, network = Pacer(self._exchange), snapshot.network
        for instant in instants:
            time_s = round(instant * self._every_s, 9)
            back = max(round((snapshot.time_s - time_s) * network.samp_rate), 0)
            ways = snapshot.directions(pacer.give_way, back=back)
            for number, link in enumerate(network.links):
                for ends in (link.ground, link.uav), (link.uav, link.ground):
                    if way := ways.get(ends):
                        pacer.give_way()
                        when = time_s, round(wall_s, 6), number, *ends, way["time_s"]
                        place = way["position_m"] or [None] * 3
                        yield [*when, *place, *(way[key] for key in _OF_A_DIRECTION)]
            self._written += 1


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if _NO_TEXT.fullmatch(value) else value
    return int(value) if isinstance(value, bool) else value
