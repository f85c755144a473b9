"""The one clock of a network: who runs on it, from when, and who holds it up.

Every port has a position, which is the clock's number of its next sample. A receiver is served as
far as the transmitters that it hears have sent, and needs nothing of its own transmitter. So the
radio that is furthest behind can always go on, and lock step cannot deadlock.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from .._formats.networks.network import Network
from .ports import Inlet, Outlet, Port
from .sockets import log

#: How far a transmitter may run ahead of the slowest receiver, and the bounds of that in samples.
_AHEAD_S, _AHEAD_SAMPLES = 0.1, (1 << 18, 1 << 22)
_TWO_RADIO_AHEAD_S = 0.02
_MOST_MESSAGES = 1 << 15
#: How long a radio's ports wait for those of its others that are unconnected, or connected.
_ABSENT_S, _IDLE_S = 0.5, 2.0
#: The first radio waits this long for others, so that those started together share a sample 0.
_GATHER_S = 0.3
_TRIAL_S = 0.25
#: A radio whose counts lie further apart than its buffers could explain does not run in step.
_MOST_APART = 6_144_000


@dataclass
class RadioPorts:
    """A radio's ports, or those of all radios with the same `clock`."""

    name: str
    inlets: list[Inlet]
    outlets: list[Outlet]
    #: Whether its ports count from one start, as those of one program do.
    tied: bool = True
    #: The clock's number of its sample 0.
    origin: int | None = None
    dropped: bool = False
    #: Since when some of its ports have waited for the rest, and whether the user knows.
    since: float | None = None
    told: bool = False
    #: Since when some of its radios have waited for the rest; infinite once the user knows.
    asking_since: float | None = None

    def __post_init__(self) -> None:
        self.ports: list[Port] = [*self.inlets, *self.outlets]

    @property
    def present(self) -> bool:
        return any(port.present for port in self.ports)


class Clock:
    def __init__(self, network: Network) -> None:
        radios = network.radios.items()
        self.inlets_of = {n: [Inlet(n, *port) for port in enumerate(r.sources)] for n, r in radios}
        self.outlets_of = {n: [Outlet(n, *port) for port in enumerate(r.sinks)] for n, r in radios}
        #: By radio. Those of one device share theirs.
        self.stations: dict[str, RadioPorts] = {}
        for device, names in network.devices().items():
            station = RadioPorts(
                names[0] if len(names) == 1 else f"{device} ({', '.join(names)})",
                [port for name in names for port in self.inlets_of[name]],
                [port for name in names for port in self.outlets_of[name]],
            )
            self.stations |= dict.fromkeys(names, station)
        self.inlets = [port for ports in self.inlets_of.values() for port in ports]
        self.outlets = [port for ports in self.outlets_of.values() for port in ports]
        #: The transmitters that each receiver hears.
        self.heard: dict[Outlet, list[Inlet]] = {}
        for outlet in self.outlets:
            feeds = network.feeds(outlet.radio, outlet.number)
            self.heard[outlet] = [self.inlets_of[feed.sender][feed.port] for feed in feeds]
        self._timeout_s = network.timeout_s
        least, most = _AHEAD_SAMPLES
        self._ahead = min(max(round(_AHEAD_S * network.samp_rate), least), most)
        self._blamed: dict[Port, tuple[int, float]] = {}
        self._start_at = 0.0

    def _receivers(self) -> list[int]:
        """Where the receivers are. With none present, the clock stands."""
        present = [outlet.position for outlet in self.outlets if outlet.present]
        return present or [max(outlet.position for outlet in self.outlets)]

    @property
    def position(self) -> int:
        return max(self._receivers())

    @property
    def floor(self) -> int:
        """No receiver will be served an earlier sample, nor will one that joins."""
        return min(self._receivers())

    def fetch(self) -> None:
        """Forget what all have heard, and ask each transmitter for which there is room."""
        floor = self.floor
        for inlet in self.inlets:
            inlet.forget(floor)
            if inlet.connected and not inlet.asked and not self._full(inlet, floor):
                inlet.ask()

    def _full(self, inlet: Inlet, floor: int) -> bool:
        held = inlet.position - floor if inlet.present else inlet.unplaced
        return held >= self._ahead or inlet.messages >= _MOST_MESSAGES

    def horizon(self, now: float) -> int | None:
        """No receiver goes further, so the slowest transmitter paces those that do not hear it."""
        if now < self._start_at:
            if not all(station.present for station in self.stations.values()):
                return 0
            self._start_at = 0.0
        sent = [inlet.position for inlet in self.inlets if inlet.present]
        return min(sent) + self._ahead if sent else None

    def reach(self, outlet: Outlet) -> int:
        """Up to where this receiver's samples are known."""
        heard = self.heard[outlet]
        if live := [inlet.position for inlet in heard if inlet.present]:
            return min(live)
        # It hears silence, at the pace of its own transmitter or else of the others.
        own = [inlet.position for inlet in self.stations[outlet.radio].inlets if inlet.present]
        pace = [min(own)] if own else [inlet.position for inlet in self.inlets if inlet.present]
        return max([inlet.position for inlet in heard] + pace, default=0)

    def attend(self, station: RadioPorts, now: float) -> None:
        """Let its ports leave and join."""
        for port in station.ports:
            if port.hung_up:
                self._leave(station, port)
        new = [port for port in station.ports if port.ready and not port.present]
        if not new:
            station.since = station.asking_since = None
        elif self._may_join(station, now):
            if not any(other.present for other in self.stations.values()):
                self._start_at = now + _GATHER_S
            self._join(station, new)

    def _leave(self, station: RadioPorts, port: Port) -> None:
        was_present = station.present
        if isinstance(port, Inlet) and port.waiting:  # what it has sent is still heard
            port.position = max(port.position, self.position)
            port.place()
        port.hung_up, port.present, port.count = False, False, 0
        if not any(other.present for other in station.ports if other.radio == port.radio):
            for other in station.ports:  # the other radios of its device go with it
                other.present = False
        station.tied = not any(other.count or other.present for other in station.ports)
        station.dropped = station.told = False
        if was_present and not station.present:
            log.info(f"{station.name} has left")

    def _may_join(self, station: RadioPorts, now: float) -> bool:
        """A radio's ports join together, unless some of them do not come. Radios wait for ever."""
        came = {port.radio for port in station.ports if port.connected or port.ready}
        if missing := [port.radio for port in station.ports if port.radio not in came]:
            station.asking_since = station.asking_since or now
            if now - station.asking_since > _IDLE_S:
                station.asking_since = math.inf
                log.warning(f"{station.name} joins when {missing[0]} has started too")
            return False
        station.asking_since = None
        absent = [port for port in station.ports if not (port.present or port.ready)]
        if not absent or not station.tied or station.present:
            return True
        station.since = station.since or now
        if not all(port.connected for port in absent):
            station.tied = now - station.since < _ABSENT_S
            return not station.tied
        if now - station.since < _IDLE_S:
            return False
        if any(inlet.ready for inlet in station.inlets) or any(o.counts for o in station.outlets):
            return True
        # srsRAN asks from the moment that it opens its radio, but starts when it first transmits.
        if not (station.told or station.dropped):
            station.told = True
            log.info(f"{station.name} joins when it transmits. If it only listens, give it no from")
        return False

    def _join(self, station: RadioPorts, new: list[Port]) -> None:
        now, was_present = self.position, station.present
        ports = [port for port in station.ports if port.present or port in new]
        counts = [port.count for port in ports]
        station.tied &= max(counts) - min(counts) <= _MOST_APART
        if station.tied:
            # Nothing may fall into the past, so a port that has gone further waits for the others.
            station.origin = max(max(now, port.position) - port.count for port in ports)
            for port in ports:
                port.position = station.origin + port.count
            for outlet in station.outlets if station.inlets else ():
                outlet.unsent = None
        else:
            station.origin = None
            for port in new:
                port.position = max(now, port.position)
        for port in new:
            port.present = True
            if isinstance(port, Inlet):
                port.place()
        station.since = None
        if len(ports) == len(station.ports):
            station.dropped = False
            if not station.tied:
                log.warning(
                    f"{station.name}'s sockets did not start together, so what it sends is not "
                    "aligned with what it receives. Restart it if it needs that"
                )
        if not (was_present or station.dropped):
            log.info(f"{station.name} has joined, at sample {min(p.position for p in new):,}")

    def _holders(self) -> list[Port]:
        """In lock step all fall silent when one does. That one is the furthest behind."""
        floor = self.floor
        inlets = [inlet for inlet in self.inlets if inlet.present]
        outlets = [outlet for outlet in self.outlets if outlet.present]
        found: list[Port] = []
        if any(self._full(inlet, floor) for inlet in inlets):
            found += [outlet for outlet in outlets if outlet.position == floor and not outlet.ready]
        least = min((inlet.position for inlet in inlets), default=0)
        if any(outlet.ready and outlet.position >= least for outlet in outlets):
            found += [inlet for inlet in inlets if inlet.position == least and inlet.asked]
        return found

    def drop_the_silent(self, now: float) -> None:
        earlier, self._blamed = self._blamed, {}
        for port in self._holders():
            position, since = earlier.get(port, (-1, now))
            since = since if position == port.position else now
            self._blamed[port] = port.position, since
            station = self.stations[port.radio]
            # A dropped radio's last request may be answered, but that must not stall all again.
            again = station.dropped and not any(inlet.present for inlet in station.inlets)
            if self._timeout_s and now - since >= min(self._timeout_s, _TRIAL_S if again else 1e9):
                self._drop(station, port)

    def _drop(self, station: RadioPorts, port: Port) -> None:
        sends = isinstance(port, Inlet)
        if not station.dropped:
            log.warning(
                f"{station.name} has {'sent' if sends else 'asked for'} nothing at {port.address} "
                f"for {self._timeout_s:g} s, so it is dropped. It can join again"
            )
        station.dropped = True
        for each in station.ports if sends and station.tied else [port]:
            each.present = False


class TwoRadioClock(Clock):
    """For two radios. Each direction waits for its own peers, and passes on every sample."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._ahead = min(round(_TWO_RADIO_AHEAD_S * network.samp_rate), self._ahead)
        for port in (*self.inlets, *self.outlets):
            port.present = True

    def fetch(self) -> None:
        for outlet, (inlet,) in self.heard.items():
            inlet.forget(outlet.position)
            room = inlet.messages <= outlet.ready or not self._full(inlet, outlet.position)
            if inlet.connected and not inlet.asked and room:
                inlet.ask()

    def horizon(self, now: float) -> None:
        return None

    def attend(self, station: RadioPorts, now: float) -> None:
        """A radio that runs in lock step starts again with both directions at one time."""
        ports = station.ports
        for port in ports:
            if port.hung_up and port.connected:  # one socket alone has come back
                port.hung_up = False
        if len(ports) == 2 and all(port.hung_up for port in ports):
            first, last = sorted(port.position for port in ports)
            for port in ports:
                port.hung_up = False
                if last - first <= _MOST_APART and not station.outlets[0].counts:
                    port.position, station.outlets[0].unsent = last, None

    def drop_the_silent(self, now: float) -> None:
        pass
