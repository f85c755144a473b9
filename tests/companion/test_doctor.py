"""Where GRC looks for blocks is read from what grcc prints, in each form that its versions have."""

import os
import sys

import pytest
from gnuradio.uavwobble._cli.install_grc import survey


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("GRC_HIER_PATH", "XDG_STATE_HOME", "GR_STATE_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


def pretend(home, monkeypatch, code):
    (home / "grcc").write_text(f"#!{sys.executable}\n{code}")
    (home / "grcc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")


def test_the_real_grcc_reads_the_folder_that_is_found(home):
    folder = survey()["user_blocks"]
    folder.mkdir(parents=True, exist_ok=True)
    assert folder.is_relative_to(home) and folder in survey()["block_paths"]


def test_a_later_companion_has_a_state_folder(home, monkeypatch):
    state = home / ".local/state/gnuradio"
    pretend(home, monkeypatch, f"print('Hello\\n\\nBlock paths:\\n\\t/a b\\n\\t{state}')")
    found = survey()
    assert found["user_blocks"] == state and str(found["block_paths"][0]) == "/a b"


def test_a_grcc_that_fails_is_quoted(home, monkeypatch):
    pretend(home, monkeypatch, "import mako_is_missing")
    with pytest.raises(OSError, match=r"grcc does not start: .*mako_is_missing"):
        survey()
