import gc

import numpy as np
import pytest

KEPT = []


@pytest.fixture(autouse=True)
def offscreen(tmp_path, monkeypatch):
    """Windows need no display, and the settings that Qt saves stay in the test's folder."""
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))


@pytest.fixture
def application(offscreen):
    from PyQt5 import Qt

    KEPT.append(Qt.QApplication.instance() or Qt.QApplication([]))
    yield
    KEPT[0].closeAllWindows()
    gc.collect()  # widgets must end in this thread, and not in a later test's scheduler


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, carrier, swing in (("a", 6, 2), ("b", 9, 4)):
        (tmp_path / f"{name}.yaml").write_text(f"carrier_hz: {carrier} GHz")
        rows = "".join(f"{i / 100},0,{swing * np.sin(i / 9)},0\n" for i in range(200))
        (tmp_path / f"{name}.csv").write_text("time (s),roll (deg),pitch (deg),yaw (deg)\n" + rows)
    return tmp_path
