"""Where GRC looks for blocks, which copy of the package is run, and what `doctor` says of both."""

import os
import shutil
import subprocess
import sys

import pytest
from gnuradio.uavwobble._cli import doctor
from gnuradio.uavwobble._cli.install_grc import survey
from reference import ROOT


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


def leave_a_cache(folder):
    (folder / "_dsp/__pycache__").mkdir(parents=True)
    (folder / "_dsp/__pycache__/kernels.play-1.py311.nbi").touch()


def output(*words, cwd):
    done = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("leave", [leave_a_cache, lambda folder: (folder / "__init__.py").touch()])
def test_the_checkout_comes_before_a_copy_and_before_its_remains(home, leave):
    (home / "uavwobble").mkdir()
    leave(home / "uavwobble")
    code = f"""import gnuradio, sys
gnuradio.__path__.insert(0, {str(home)!r})
sys.path.append({str(ROOT / "tools")!r})
import checkout_first
from gnuradio import uavwobble
print(uavwobble.__file__)"""
    assert output("-c", code, cwd=home).strip() == str(ROOT / "python/uavwobble/__init__.py")


def test_the_checkouts_blocks_replace_those_of_a_copy(home, monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
    monkeypatch.setenv("GR_CONF_GRC_LOCAL_BLOCKS_PATH", str(home))
    said = output(ROOT / "tools/checkout_first.py", shutil.which("grcc"), "none.grc", cwd=home)
    read = [line.strip() for line in said.splitlines() if line.startswith("\t")]
    assert str(home) in read and read[-1] == str(ROOT / "grc")


def test_remains_that_hide_an_editable_install_are_named(home):
    leave_a_cache(home / "uavwobble")
    code = f"""import importlib.machinery as m, importlib.util, runpy, sys
spec = m.PathFinder.find_spec("uavwobble", [{str(home)!r}])
sys.modules["gnuradio.uavwobble"] = importlib.util.module_from_spec(spec)
runpy.run_path({str(ROOT / "python/uavwobble/_cli/__init__.py")!r})"""
    said = output("-c", code, cwd=home)
    assert f"{home / 'uavwobble'} has no code" in said and "delete that folder" in said


def test_a_qwt_for_another_qt_is_found(monkeypatch):
    assert doctor._qt()[0] == "ok"
    # Such a Qwt sees no application, and Qt then aborts as it does here.
    monkeypatch.setattr(doctor, "_QT_SINK", "from PyQt5 import QtWidgets; QtWidgets.QWidget()")
    grade, text, fix = doctor._qt()
    assert grade == "FAIL" and "another Qt" in text and "qwt=" in fix
