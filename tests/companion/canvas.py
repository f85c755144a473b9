"""Lays flowgraphs out as the Companion does, and prints what is out of place.

Usage: ./run python tests/companion/canvas.py FILE...
With PICTURES set to a folder, it also draws each canvas there.
"""

import atexit
import itertools
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cairo
import gi

# GTK measures text only on a display. This one picks a free number, and prints it.
display = subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE)
atexit.register(display.terminate)
os.environ.update(DISPLAY=f":{int(display.stdout.readline())}", GDK_BACKEND="x11")
gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
sys.path.insert(0, str(Path(__file__).parents[1]))

from companion_tools import platform  # noqa: E402
from gi.repository import GLib, Gtk  # noqa: E402
from gnuradio.grc.gui.canvas import flowgraph  # noqa: E402
from gnuradio.grc.gui.canvas.flowgraph import Actions, Utils  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402

WIDTH, HEIGHT = 1600, 900


def boxes(block):
    """Left, top, right and bottom of its body, of each port, and of its comment."""
    x, y = block.coordinate
    width, height = (block.width, block.height)[:: 1 if block.is_horizontal() else -1]
    yield x, y, x + width, y + height
    for port in block.active_ports():
        left, top, right, bottom = port.get_extents()
        yield x + left, y + top, x + right, y + bottom
    if block.comment:
        wide, high = block._comment_layout.get_pixel_size()
        yield x, y + height, x + wide, y + height + high + 8


def meet(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def dots(wire, context):
    """A tiny box at every other pixel of the wire."""
    context.new_path()
    wire._make_path(context)
    x, y = wire.coordinate
    corners = [point for _, point in context.copy_path_flat()]
    for (x0, y0), (x1, y1) in itertools.pairwise(corners):
        steps = int(max(abs(x1 - x0), abs(y1 - y0)) / 2) + 1
        for step in range(1, steps + 1):
            yield (x + x0 + (x1 - x0) * step / steps, y + y0 + (y1 - y0) * step / steps) * 2


def faults(graph):
    context = cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None))
    graph.create_labels(context)
    graph.create_shapes()
    parts = {block.name: list(boxes(block)) for block in graph.blocks}
    for name, own in parts.items():
        if any(min(box) < 0 or box[2] > WIDTH or box[3] > HEIGHT for box in own):
            yield f"{name} is outside {WIDTH} x {HEIGHT}"
    for (one, these), (other, those) in itertools.combinations(parts.items(), 2):
        if any(meet(a, b) for a in these for b in those):
            yield f"{one} lies on {other}"
    for wire in graph.connections:
        way = list(dots(wire, context))
        ends = wire.source_block.name, wire.sink_block.name
        if any(min(dot) < 0 or dot[0] > WIDTH or dot[1] > HEIGHT for dot in way):
            yield f"the wire from {ends[0]} to {ends[1]} is outside {WIDTH} x {HEIGHT}"
        for name, own in parts.items():
            # A short wire curls back over the ports at its ends.
            ports = own[1 : 1 + len(list(graph.get_block(name).active_ports()))] * (name in ends)
            if any(meet(dot, box) for box in own if box not in ports for dot in way):
                yield f"the wire from {ends[0]} to {ends[1]} crosses {name}"


editor = platform(Platform)
for name, action in vars(Actions).items():  # as in a new Companion
    if name.startswith("TOGGLE_") and action.preference_name:
        action.set_state(GLib.Variant.new_boolean(bool(action.default)))
# A canvas asks the application for its window, to hang a menu in.
Gtk.Application.get_default = lambda: SimpleNamespace(get_windows=list)
flowgraph._ContextMenu = lambda window: None
for file in map(Path, sys.argv[1:]):
    graph = editor.make_flow_graph(str(file))
    graph.update_elements_to_draw()
    graph.rewrite()
    graph.validate()
    graph.update_elements_to_draw()
    for fault in faults(graph):
        print(f"{file.name}: {fault}")
    if folder := os.environ.get("PICTURES"):
        *_, right, bottom = graph.get_extents()  # which leave out the bends of wires
        graph.get_extents = lambda extents=(0, 0, right + 40, bottom): extents
        Utils.make_screenshot(graph, f"{folder}/{file.stem}.png")
