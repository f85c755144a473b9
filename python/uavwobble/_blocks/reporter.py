"""A channel block's message port `state`."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from .._base.checks import Array
from .._base.pace import Pace
from .._dsp.mixer import Mixer

STATE, ROUTE = pmt.intern("state"), pmt.intern("route_m")
#: So many links are sent at once. The next follow within `_LONGEST_S`.
_AT_ONCE, _LONGEST_S = 8, 0.25
#: From one message of a link to its next.
_SHORTEST_S = 0.05
_METER_S, _METER_SAMPLES, _MOST_METERED = 0.01, 1 << 15, 256
#: A message repeats what the block has logged for this long.
_TOLD_S, MOST_TOLD = 10.0, 3


class Reporter:
    """Sends each link's state in turn, from a thread of its own. It takes no lock of the stream's.

    Args:
        name: tells this block's messages from another's.
        told: the block's log, as (monotonic time, text).
        failed: is called while an unexpected error is handled. The messages then end.
    """

    def __init__(
        self,
        mixer: Mixer,
        name: str,
        send: Callable[[Any], None],
        told: deque[tuple[float, str]],
        failed: Callable[[], object],
    ) -> None:
        self._mixer, self._name, self._send, self._told = mixer, name, send, told
        self._failed, self._stopping = failed, threading.Event()
        links = range(len(mixer.wanted))
        self._since = [mixer.position for _ in links]
        #: Each link's route, as its number and its PMT. All its messages share that one PMT.
        self._routes: list[tuple[int | None, Any]] = [(None, pmt.PMT_NIL) for _ in links]
        #: For each call that was metered, its samples and their energy at each input.
        self._metered: deque[tuple[int, list[float]]] = deque(maxlen=_MOST_METERED)
        self._powers = [0.0] * len(mixer.scene.routes)
        self._meter_due = 0.0
        self._thread = threading.Thread(target=self._run, name="uavwobble state", daemon=True)
        self._thread.start()

    def meter(self, inputs: Sequence[Array]) -> None:
        """For the stream's thread. Of a fast stream, it takes the start of a call in each 10 ms."""
        if (now := time.monotonic()) >= self._meter_due:
            self._meter_due = now + _METER_S
            inputs = [x[:_METER_SAMPLES] for x in inputs]
            energy = [float(np.einsum("i,i", *[x.view(np.float32)] * 2)) for x in inputs]
            self._metered.append((len(inputs[0]), energy))

    def stop(self) -> None:
        """The last messages tell where the stream has ended."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        pace, links = Pace(0.005, 0.1), len(self._since)
        try:
            last = False
            while not last:
                last, due = self._stopping.is_set(), time.monotonic()
                self._take_levels()
                for first in range(0, links, _AT_ONCE):
                    start_s, some = time.thread_time(), range(links)[first : first + _AT_ONCE]
                    for link in some:
                        self._send(self._message(link))
                    period_s = pace.period_s(time.thread_time() - start_s)
                    due += min(max(period_s, _SHORTEST_S * len(some) / links), _LONGEST_S)
                    self._stopping.wait(due - time.monotonic())
        except Exception:
            self._failed()

    def _take_levels(self) -> None:
        """Each input's mean power since the last round. Without new samples, the old one holds."""
        if calls := [self._metered.popleft() for _ in range(len(self._metered))]:
            counts, energies = zip(*calls)
            self._powers = [sum(energy) / max(sum(counts), 1) for energy in zip(*energies)]

    def _message(self, link: int) -> Any:
        mixer, recent = self._mixer, time.monotonic() - _TOLD_S
        values = mixer.report(link, self._since[link])
        self._since[link] = values["sample"]
        power = self._powers[mixer.scene.routes[link][0]]
        level = 10 * math.log10(power) if 0 < power < math.inf else None
        noise = values["noise_dbfs"] if values["enabled"] else None
        told = dict.fromkeys(text for at, text in self._told.copy() if at > recent)
        values |= {
            "channel": self._name,
            "link": link,
            "input_dbfs": level,
            "snr_db": None if level is None or noise is None else level + values["gain_db"] - noise,
            "warnings": list(told),
        }
        route = values.pop("route_m")
        if values["route_id"] != self._routes[link][0]:
            self._routes[link] = values["route_id"], pmt.to_pmt(route)
        message = pmt.acons(ROUTE, self._routes[link][1], pmt.make_dict())
        for key, value in values.items():  # dict_add would look each key up, at twice the cost
            message = pmt.acons(pmt.intern(key), pmt.to_pmt(value), message)
        return message
