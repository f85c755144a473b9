"""The bridge's state as plain values, and its record against air time as CSV or JSON Lines."""

from __future__ import annotations

import csv
import json
import math
import os
import re
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Limit
from .._base.wording import named
from .._formats.files import check_output, unused_name
from .._formats.networks.network import RadioLink
from .exchange import Exchange
from .levels import decibels
from .sockets import log

_IDLE_S = 0.1
#: A link has these of its forward direction, or of its only one.
_OF_A_LINK = (
    *("position_m", "distance_m", "delay_s", "path_loss_db", "doppler_hz", "paused"),
    *("rx_level_dbfs", "rx_power_dbm", "snr_db", "sinr_db"),
)
Direction = dict[str, Any]


class Snapshot:
    """What holds at one moment. It is taken and read with the exchange's lock."""

    def __init__(self, exchange: Exchange) -> None:
        air, clock = exchange.air, exchange.clock
        self.network, self.samples = air.network, clock.position
        self.time_s = air.time_s(self.samples)
        self._flown = air.position(self.samples)
        self._links = {feed: air.cue(feed) for feed in air.slots if not feed.receiver_port}
        self._slots, self._mixer = air.slots, air.mixer
        self._powers = {name: [m.power for m in ms] for name, ms in air.levels.meters.items()}
        self._front_ends, self._noise_dbfs = air.levels.front_ends, dict(air.levels.noise_dbfs)
        self._sending = {inlet.radio for inlet in clock.inlets if inlet.present}
        self._radios = {name: self._radio(exchange, name) for name in self.network.radios}

    def _radio(self, exchange: Exchange, name: str) -> dict[str, Any]:
        clock, front_end = exchange.clock, self._front_ends.get(name)
        inlets, outlets = clock.inlets_of[name], clock.outlets_of[name]
        return {
            "state": _state(exchange, name),
            "first_sample": clock.stations[name].origin,
            "samples_sent": inlets[0].samples if inlets else 0,
            "samples_received": outlets[0].samples if outlets else 0,
            "level_dbfs": decibels(sum(self._powers[name])),
            "noise_dbfs": self._noise_dbfs.get(name),
            "rx_gain_db": front_end.gain_db if front_end else None,
        }

    def status(self, paths: bool = False) -> dict[str, Any]:
        ways = self.directions(paths)
        return {
            "time_s": self.time_s,
            "samples": self.samples,
            "samp_rate": self.network.samp_rate,
            "latency_samples": self.network.links[0].settings.latency_samples,
            "radios": self._radios,
            "links": [_link(link, ways) for link in self.network.links],
        }

    def directions(self, paths: bool = False, back: int = 0) -> dict[tuple[str, str], Direction]:
        """By sender and receiver, `back` samples ago. Levels are those at the first antenna."""
        ways: dict[tuple[str, str], Direction] = {}
        #: The power that arrives, by receiver and sender.
        arriving: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for feed, link in self._links.items():
            settings, name = link.settings, feed.receiver
            state = link.state(self._flown - back, paths and not feed.port)
            if not feed.port:
                carrier = {"carrier_hz": settings.scenario.carrier_hz}
                ways[feed.sender, name] = carrier | {k: _plain(x) for k, x in state.items()}
            faded = 10 ** ((state["gain_db"] + settings.trim_db) / 10)
            gain = faded if settings.enabled else float(not feed.port)
            arriving[name][feed.sender] += gain * self._powers[feed.sender][feed.port]
        for (sender, name), way in ways.items():
            way |= self._levels(sender, name, arriving[name], way["enabled"])
        return ways

    def reports(self, since: int, known_routes: Collection[int]) -> Iterator[Direction]:
        """Each direction as a channel block's `state` has it. A route comes once, if not known."""
        ways, known = self.directions(), {None, *known_routes}
        for feed in (feed for feed in self._links if not feed.port):
            number, link = self._slots[feed], self.network.links[feed.link]
            found = self._mixer.report(number, since, self._flown)
            if found["route_id"] in known:
                del found["route_m"]
            known.add(found["route_id"])
            found |= {k: ways[feed.sender, feed.receiver][k] for k in ("snr_db", "noise_dbfs")}
            found |= {"channel": feed.link, "link": int(feed.sender != link.ground)}
            found |= {"uav": link.uav, "name": f"{feed.sender} to {feed.receiver}"}
            found |= {} if self.network.two_radios else {"station": link.ground}
            yield {key: _plain(value) for key, value in found.items()}

    def _levels(
        self, sender: str, name: str, arriving: dict[str, float], enabled: bool
    ) -> Direction:
        front_end, noise_dbfs = self._front_ends[name], self._noise_dbfs[name]
        level = decibels(arriving[sender])
        found: Direction = dict.fromkeys(("rx_power_dbm", "snr_db", "sinr_db"))
        found |= {"rx_level_dbfs": level, "noise_dbfs": noise_dbfs}
        if level is None or not enabled:
            return found
        unwanted = sum(x for by, x in arriving.items() if by != sender and by in self._sending)
        if front_end.full_scale_dbm is not None:
            found["rx_power_dbm"] = level - front_end.gain_db + front_end.full_scale_dbm
        if noise_dbfs is not None:
            found["snr_db"] = level - front_end.gain_db - noise_dbfs
            unwanted += 10 ** ((noise_dbfs + front_end.gain_db) / 10)
        if unwanted:
            found["sinr_db"] = level - 10 * math.log10(unwanted)
        return found


def _plain(value: Any) -> Any:
    """As JSON holds it. A complex number becomes its real and imaginary parts."""
    if isinstance(value, np.ndarray):
        return (np.c_[value.real, value.imag] if np.iscomplexobj(value) else value).tolist()
    return list(value) if isinstance(value, tuple) else value


def _state(exchange: Exchange, name: str) -> str:
    inlets, outlets = exchange.clock.inlets_of[name], exchange.clock.outlets_of[name]
    if not exchange.air.network.two_radios:
        ports = [*inlets, *outlets]
        if exchange.clock.stations[name].dropped:
            return "dropped"
        if any(port.present for port in ports):
            return "running"
        return "starting" if any(port.connected for port in ports) else "absent"
    if not outlets:
        return "running" if inlets[0].connected else "absent"
    if time.monotonic() - exchange.served.get(outlets[0], -math.inf) < _IDLE_S:
        return "running"
    return f"waiting for the {'transmitter' if outlets[0].ready else 'receiver'}"


def _link(link: RadioLink, ways: dict[tuple[str, str], Direction]) -> dict[str, Any]:
    forward, reverse = ways.get((link.ground, link.uav)), ways.get((link.uav, link.ground))
    main = forward or ways[link.uav, link.ground]
    return {
        "ground": link.ground,
        "uav": link.uav,
        "enabled": main["enabled"],
        "wobble": "replay" if link.settings.scenario.replay else link.settings.scenario.wobble.name,
        "flight_time_s": main["time_s"],
        **{key: main[key] for key in _OF_A_LINK},
        "forward": forward,
        "reverse": reverse,
    }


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
#: What a spreadsheet would take for a formula, a number, a date or a truth value.
_NO_TEXT = re.compile(
    r"[\W\d_].*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d+",
    re.I | re.S,
)


class Recorder:
    """Writes the rows that have fallen due after each step of the exchange. The radios wait."""

    def __init__(self, exchange: Exchange, path: str | os.PathLike[str], every_s: Any) -> None:
        self._exchange, self._path = exchange, Path(path).expanduser()
        self._every_s = checks.number("record_every_s", every_s, Limit(1e-3, 1e6, "s"))
        if self._path.suffix.lower() not in (".csv", ".jsonl", ".ndjson"):
            raise ValueError(f"{named('record')} must name a .csv or .jsonl file, not {self._path}")
        check_output(self._path)
        self._table = self._path.suffix.lower() == ".csv"
        #: The next instant's number.
        self._next = 0
        self.failure: OSError | None = None

    def open(self) -> None:
        # Excel takes a file for UTF-8 only by its mark.
        marked = self._table and not "".join(self._exchange.air.network.radios).isascii()
        if (free := unused_name(self._path)) != self._path:
            log.warning(f"{self._path} exists, so this run's record is {free}")
        self._path = free
        self._file = free.open("x", encoding="utf-8-sig" if marked else "utf-8", newline="")
        self._write([_COLUMNS] * self._table)
        self._exchange.after_serving = self._take

    def close(self) -> None:
        with suppress(OSError):  # what could not be written has been told
            self._file.close()

    def _take(self) -> None:
        now = self._exchange.clock.position
        end = int(self._exchange.air.time_s(now) / self._every_s + 1e-9) + 1
        if now and end > self._next and not self.failure:
            self._write(self._rows(range(self._next, end)))
            self._next = end

    def _write(self, rows: Iterable[Sequence[Any]]) -> None:
        try:
            if self._table:
                csv.writer(self._file).writerows(map(_cell, row) for row in rows)
            else:
                self._file.writelines(json.dumps(dict(zip(_COLUMNS, row))) + "\n" for row in rows)
            self._file.flush()
        except Exception as error:
            self.failure = OSError(f"{self._path} is not complete: {error}")
            log.warning(f"{self.failure}. The radios go on")

    def _rows(self, instants: range) -> Iterator[list[Any]]:
        snapshot, wall_s = Snapshot(self._exchange), time.time()
        network = snapshot.network
        for instant in instants:
            time_s = round(instant * self._every_s, 9)
            back = max(round((snapshot.time_s - time_s) * network.samp_rate), 0)
            ways = snapshot.directions(back=back)
            for number, link in enumerate(network.links):
                for ends in (link.ground, link.uav), (link.uav, link.ground):
                    if way := ways.get(ends):
                        when = time_s, round(wall_s, 6), number, *ends, way["time_s"]
                        place = way["position_m"] or [None] * 3
                        yield [*when, *place, *(way[key] for key in _OF_A_DIRECTION)]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if _NO_TEXT.fullmatch(value) else value
    return int(value) if isinstance(value, bool) else value
