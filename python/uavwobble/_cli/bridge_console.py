"""The bridge's commands, and its status line."""

from __future__ import annotations

import json
import time
from typing import Any

from .._bridge import Bridge
from .._formats.networks.control import line_values


class BridgeCommands:
    """`named` is whether the user named the radios. Otherwise the line tells the two directions."""

    def __init__(self, bridge: Bridge, named: bool) -> None:
        self.bridge, self.done = bridge, False
        self._named = named
        self._mark = time.monotonic(), self._counts(bridge.status())

    def command(self, line: str) -> str:
        """Answers "ok", the status, or "error: ..." if it has changed nothing."""
        words = line.lower().split()
        if words in ([], ["status"]):
            return self.status()
        if words in (["status", "json"], ["status", "--json"]):
            return json.dumps(self.bridge.status())
        if words == ["quit"]:
            self.done = True
            return "ok"
        try:
            self.bridge.update(**line_values(line))
        except Exception as error:
            return f"error: {error}"
        return "ok"

    def _counts(self, status: dict[str, Any]) -> list[int]:
        if self._named:
            return [status["samples"]]
        receivers = ["uav", "ground"] if status["links"][0]["reverse"] else ["uav"]
        return [status["radios"][name]["samples_received"] for name in receivers]

    def totals(self) -> str:
        return " and ".join(f"{count:,}" for count in self._counts(self.bridge.status()))

    def status(self) -> str:
        (then, before), status = self._mark, self.bridge.status()
        now, counts, rate = time.monotonic(), self._counts(status), status["samp_rate"]
        if now - then > 0.4:
            self._mark = now, counts
        speeds = [(a - b) / max(now - then, 1e-6) / rate for a, b in zip(counts, before)]
        on = [link["wobble"] for link in status["links"] if link["enabled"]]
        mode = f"on, {'/'.join(dict.fromkeys(on))}" if on else "bypass"
        if 0 < len(on) < len(status["links"]):
            mode += f" ({len(on)} of {len(status['links'])} links)"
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
    for name, radio in status["radios"].items():
        ways = [k["forward"] for k in status["links"] if k["uav"] == name]
        ways += [k["reverse"] for k in status["links"] if k["ground"] == name]
        best = max(
            (way["snr_db"] for way in ways if way and way["snr_db"] is not None), default=None
        )
        words = _levels(radio, best) if radio["state"] == "running" else []
        parts.append(f"{name}: {', '.join(words) or radio['state']}")
    return parts
