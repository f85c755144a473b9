"""Where a network's radios get their live poses: from MAVLink, or from `pose` lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..._base import checks
from ..._base.wording import named
from ..mavlink.address import Address, read_address
from ..mavlink.poses import SYSTEM
from ..scenarios.fields import check_keys
from ..units import quantity


class Autopilot(NamedTuple):
    address: Address
    #: None is the first that is heard there.
    system: int | None


def autopilot_of(given: Any) -> Autopilot | None:
    """A radio's `mavlink`: an address, or a mapping of address and system."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return Autopilot(read_address(given, "mavlink"), None)
    values = check_keys(given, ("address", "system"), named("mavlink"))
    system = quantity("system", values.get("system"))
    system = None if system is None else checks.whole("system", system, SYSTEM)
    return Autopilot(read_address(values.get("address"), "mavlink"), system)


def sockets_of(autopilots: Mapping[str, Autopilot | None]) -> dict[Address, dict[int, list[str]]]:
    """For each address, the radios that each system carries. The system 0 is the first heard."""
    found: dict[Address, dict[int, list[str]]] = {}
    for name, autopilot in autopilots.items():
        if autopilot:
            systems = found.setdefault(autopilot.address, {})
            systems.setdefault(autopilot.system or 0, []).append(name)
            if 0 in systems and sum(map(len, systems.values())) > 1:
                raise ValueError(
                    f"several radios hear {autopilot.address}, so each needs its system, as in "
                    f"mavlink: {{address: '{autopilot.address}', system: 2}}"
                )
    return found
