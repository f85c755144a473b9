"""Live changes as plain values: what control messages and the bridge's commands mean."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._base import checks
from ..._dsp.settings import NOISE_KEYS, Seek, Settings
from ..._model.pose.live.told import ToldPose, told_pose
from ..._model.pose.track import Track
from ..units import quantity
from .fields import changed, check_keys, scenario_keys
from .parts import sharing
from .values import word

POSE_KEYS = ("position_m", "velocity_mps", "attitude_deg", "time_s", "origin_deg")
_STREAM_KEYS = ("enabled", "samp_rate", "seed", "epoch_s", *NOISE_KEYS, "paused")


def stream_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Fields of `Settings` from what was typed. A switch may be a word, such as on or no."""
    return {
        key: quantity(key, word(value) if key in ("enabled", "paused") else value)
        for key, value in values.items()
    }


def controlled(links: Sequence[Settings], values: Mapping[str, Any]) -> list[Settings]:
    """The links' settings after a change. It is refused whole if any part of it is bad.

    The key "uav" addresses the links of that number; without it, all change.
    """
    known = [*scenario_keys(), *_STREAM_KEYS, "flight_time_s", "uav"]
    rest = check_keys(values, known, "the change")
    uav = rest.pop("uav", None)
    if uav is not None:
        uav = checks.whole("uav", quantity("uav", uav))
        numbers = [link.uav for link in links]
        if uav not in numbers:
            raise ValueError(f"uav must be from {min(numbers)} to {max(numbers)} here, not {uav}")
        if len(set(numbers)) > 1 and rest.keys() & {"samp_rate", "epoch_s"}:
            raise ValueError("samp_rate and epoch_s are the same for all UAVs: leave uav out")
    stream = stream_values({key: rest.pop(key) for key in _STREAM_KEYS if key in rest})
    if stream.keys() & {"noise_dbfs", "snr_db"}:  # either takes the other's place
        stream = {"noise_dbfs": None, "snr_db": None} | stream
    if "flight_time_s" in rest:
        stream["seek"] = Seek(quantity("flight_time_s", rest.pop("flight_time_s")))
    # A position that is sent again puts that end there again. All links get the same mark of it.
    marks = [object() if key in rest else None for key in ("uav_position_m", "ground_position_m")]

    # A long track takes long to make, so links that had the same one get the same again.
    others = {key: value for key, value in rest.items() if not key.startswith("track")}
    tracks: dict[int, Track | None] = {}

    def change(link: Settings) -> Settings:
        placed = tuple(new or old for new, old in zip(marks, link.placed))
        made = id(link.scenario.track) in tracks
        keys = others | {"track": tracks[id(link.scenario.track)]} if made else rest
        scenario = changed(link.scenario, keys) if rest else link.scenario
        if len(others) < len(rest):
            tracks[id(link.scenario.track)] = scenario.track
        return replace(link, scenario=scenario, **stream, placed=(placed[0], placed[1]))

    with sharing():
        return [change(link) if uav in (None, link.uav) else link for link in links]


def pose_of(values: Mapping[str, Any], address: str) -> tuple[ToldPose, Any]:
    """The pose that a message or a line holds, and the value of its key `address`, if any."""
    if not (type(values) is dict and values.keys() <= {*POSE_KEYS, address}):
        values = check_keys(values, [*POSE_KEYS, address], "a pose")
    if values.get("position_m") is None:
        raise ValueError("a pose needs position_m: (north, east, down) in m")
    return told_pose(*map(values.get, POSE_KEYS)), values.get(address)
