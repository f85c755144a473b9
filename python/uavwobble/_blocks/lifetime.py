"""Keeps a connected block alive for as long as its flowgraph, and no longer.

The scheduler holds only the C++ half of a block, and crashes if the Python half is collected. But a
block that is kept for ever keeps its buffers, of which Linux allows a few thousand in all.
"""

from __future__ import annotations

import sys
import weakref
from collections.abc import Callable
from types import FrameType
from typing import Any

from gnuradio import gr

#: For each block, calls that give something true while one of its flowgraphs exists.
_owners: dict[object, list[Callable[[], object]]] = {}


def keep(block: object) -> None:
    """For `to_basic_block`, which is a block's only sign that it is being connected."""
    for other, owners in list(_owners.items()):
        if owners and not any(owner() for owner in owners):
            _owners.pop(other, None)
    graph = _connecting(sys._getframe(2))
    # A hierarchical block's C++ half can outlive its Python half, so its end cannot be seen.
    core = vars(graph).get("_impl") if isinstance(graph, gr.top_block) else None
    if core is not None:
        owner: Callable[[], object] = weakref.ref(core)
    elif graph is not None or block not in _owners:
        owner = _for_ever
    else:
        return
    if owner not in _owners.setdefault(block, []):
        _owners[block].append(owner)


def _for_ever() -> bool:
    return True


def _connecting(frame: FrameType | None) -> Any:
    """The flowgraph whose `connect` or `msg_connect` runs in this frame or the one above."""
    for _ in range(2):
        if frame is None or frame.f_globals.get("__name__") != gr.hier_block2.__module__:
            break
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None
