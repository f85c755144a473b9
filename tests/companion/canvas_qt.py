"""Opens flowgraphs as the Qt Companion does, which draws larger blocks, and prints what is wrong.

Usage: ./run python tests/companion/canvas_qt.py FILE...
With PICTURES set to a folder, it also draws each canvas there.
"""

import itertools
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

settings = tempfile.TemporaryDirectory()
os.environ.update(QT_QPA_PLATFORM="offscreen", GRC_QT_PREFS_PATH=f"{settings.name}/qt.conf")
sys.path.insert(0, str(Path(__file__).parents[1]))

from companion_tools import platform  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui_qt.components.canvas.flowgraph import FlowgraphScene  # noqa: E402
from gnuradio.grc.gui_qt.components.dialogs import PropsDialog  # noqa: E402
from gnuradio.grc.gui_qt.Platform import Platform  # noqa: E402
from qtpy import QtCore, QtGui, QtWidgets  # noqa: E402


def boxes(block):
    """Of its body, of each port, and of its comment."""
    drawn = block.gui
    yield drawn.mapRectToScene(0, 0, drawn.width, drawn.height)
    yield from (port.gui.sceneBoundingRect() for port in block.active_ports())
    if block.comment:
        yield drawn.mapRectToScene(0, drawn.height, drawn.markups_width, drawn.markups_height + 5)


def faults(graph):
    parts = {block.name: list(boxes(block)) for block in graph.blocks}
    for (one, these), (other, those) in itertools.combinations(parts.items(), 2):
        if any(a.intersects(b) for a in these for b in those):
            yield f"{one} lies on {other}"
    for block in (block for block in graph.blocks if block.key.startswith("uavwobble")):
        dialog = PropsDialog(block, False)
        for tab in range(dialog.tabs.count()):
            if not dialog.tabs.widget(tab).findChildren(QtWidgets.QLabel):
                yield f"the tab {dialog.tabs.tabText(tab)} of {block.name} is blank"


class Editor(Platform):
    def __init__(self, **given):
        super().__init__(**given | {"install_prefix": gr.prefix()})


app = QtWidgets.QApplication([])
app.platform = platform(Editor)
app.qsettings = app.platform.config.qsettings
app.qsettings.setValue("grc/show_block_comments", True)
app.VariableEditor = SimpleNamespace(update_gui=lambda blocks: None)
for file in map(Path, sys.argv[1:]):
    scene = FlowgraphScene(None, app.platform)
    scene.filename = str(file)
    scene.import_data(app.platform.parse_flow_graph(str(file)))
    scene.update()
    for fault in faults(scene.core):
        print(f"{file.name}: {fault}")
    if folder := os.environ.get("PICTURES"):
        area = scene.itemsBoundingRect()
        picture = QtGui.QImage(area.size().toSize(), QtGui.QImage.Format_RGB32)
        picture.fill(QtCore.Qt.white)
        with QtGui.QPainter(picture) as painter:
            scene.render(painter, source=area)
        picture.save(f"{folder}/{file.stem}.png")
