"""Check this installation, and give the fix for what does not work.

With --samp-rate, it times a scenario on this machine instead.
"""

from __future__ import annotations

import argparse
import importlib.util
import platform
import re
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._optional import install_command
from .._version import __version__
from .install_grc import PACKAGE, UNINSTALL, other_copy, run_python, shipped, stock_python, survey

_TRIAL_S, _CALL_S, _LONGEST_CALL = 3.0, 1e-3, 1 << 20
_ROOM, _BUFFER_S = 1.5, 8e-3


def report(file: Path | None, samp_rate: str) -> int:
    """Prints the figures and what they mean. Returns 1 if it is slower than real time."""
    # These need SciPy, and the other checks must run where that is broken.
    from .._formats.scenarios.file import read_swarm
    from .._formats.units import quantity
    from .._model.scenario import Scenario

    swarm = read_swarm(file, Scenario()) if file else [Scenario()]
    rate = quantity("samp_rate", samp_rate)
    speed, stall_s, played_s = _pace(swarm, rate)
    links = "1 link" if len(swarm) == 1 else f"{len(swarm)} links"
    print(f"{links} at {rate / 1e6:g} MS/s, in calls of 1 ms")
    print(f"  speed:         {speed:.3g} times real time, over {played_s:.3g} s of the flight")
    print(f"  longest stall: {stall_s * 1e3:.3g} ms")
    if speed < 1:
        print("FAIL  too heavy: lower the rate, the number of scatterers or the number of links")
    elif speed < _ROOM or stall_s > _BUFFER_S:
        print("note  a radio may underrun: it needs processor time too, and buffers 8 to 16 ms")
    else:
        print("ok    it keeps up")
    return int(speed < 1)


def _pace(swarm: Sequence[Any], samp_rate: float) -> tuple[float, float, float]:
    """Times real time, the longest call, and the time flown. The first call is not counted."""
    from .._dsp.mixer import Mixer
    from .._dsp.settings import Settings

    links = [Settings(scenario, samp_rate, uav=uav) for uav, scenario in enumerate(swarm)]
    mixer = Mixer(links, [(0, uav) for uav in range(len(links))])
    count = min(max(round(_CALL_S * links[0].samp_rate), 1), _LONGEST_CALL)
    x, outputs = np.ones(count, np.complex64), list(np.empty((len(links), count), np.complex64))
    mixer.play([x], outputs)
    marks = [time.perf_counter()]
    while marks[-1] - marks[0] < _TRIAL_S:
        mixer.play([x], outputs)
        marks.append(time.perf_counter())
    played_s = (len(marks) - 1) * count / links[0].samp_rate
    return played_s / (marks[-1] - marks[0]), float(np.diff(marks).max()), played_s


_OLDEST = (3, 10, 1)
_VERSIONS = "import numpy; from gnuradio import gr, blocks; print(gr.version(), numpy.__version__)"
_FLOWGRAPH = """
from gnuradio import blocks, gr, uavwobble as uw
top, sink = gr.top_block(), blocks.vector_sink_c()
top.connect(blocks.vector_source_c([1] * 1000), uw.channel_cc(uw.Scenario(), 1e6), sink)
top.run()
assert len(sink.data()) == 1000, "samples were lost"
"""
_QT_SINK = """
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication(["doctor", "-platform", "offscreen"])
qtgui.time_sink_f(8, 1, "", 1, None)
"""
_REQUIRED = {"scipy.fft": "SciPy", "numba": "Numba", "tqdm": "tqdm", "joblib": "joblib"}
_REQUIRED |= {"charset_normalizer": "charset-normalizer", "soundfile": "soundfile"}
#: A module, with its package and what needs it.
_EXTRAS = {
    "matplotlib": ("matplotlib", "plots"),
    "yaml": ("PyYAML", "YAML scenarios"),
    "zmq": ("pyzmq", "the bridge"),
    "sigmf": ("sigmf", "SigMF"),
    "pyulog": ("pyulog", "PX4 logs"),
    "pymap3d": ("pymap3d", "missions, and places in degrees"),
    "rasterio": ("rasterio 'affine<3'", "terrain"),
    "pymavlink": ("pymavlink", "ArduPilot logs and live MAVLink"),
}


#: A grade, what was found, and the fix if there is one.
Finding = tuple[str, str, str]


def _failure(text: str, fix: str = "") -> Finding:
    return "FAIL", text, fix


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--samp-rate", metavar="HZ", help="time the scenario at this rate")
    text = "with --samp-rate: a scenario, a swarm or paths to replay (the paper's hover)"
    parser.add_argument("--scenario", type=Path, metavar="FILE", help=text)


def run(args: argparse.Namespace) -> int:
    if args.samp_rate is not None:
        return report(args.scenario, args.samp_rate)
    if args.scenario:
        raise ValueError("to time a scenario, give its --samp-rate")
    print(f"uavwobble {__version__} in {PACKAGE}")
    print(f"Python {platform.python_version()} ({sys.executable})")
    print(f"NumPy {np.__version__}\n")
    failed = False
    for check in (_gnuradio, _required, _companion, _extras):
        for grade, text, fix in check():
            print(f"{grade:6}{text}" + (f"\n      fix: {fix}" if fix else ""), flush=True)
            failed |= grade == "FAIL"
    return int(failed)


def _gnuradio() -> Iterator[Finding]:
    worked, text = run_python([sys.executable], _VERSIONS)
    if not worked:
        yield _why_no_gnuradio(text)
        return
    version = text.split()[0]
    numbers = re.match(r"v?(\d+)\.(\d+)\.(\d+)", version)  # a build from git may give only a hash
    if numbers and tuple(map(int, numbers.groups())) < _OLDEST:
        yield _failure(f"GNU Radio {version} is too old", "install 3.10.1 or later")
        return
    worked, text = run_python([sys.executable], _FLOWGRAPH)
    if worked:
        yield "ok", f"GNU Radio {version} runs a flowgraph with the channel", ""
    else:
        yield _failure(f"a flowgraph with the channel fails: {text}", "install uavwobble again")
    yield _qt()


def _qt() -> Finding:
    """A Qwt for Qt 6 does not see PyQt5's application, and aborts the program."""
    worked, text = run_python([sys.executable], _QT_SINK)
    if worked:
        return "ok", "GNU Radio's Qt sinks start", ""
    if "before a QWidget" in text:
        fix = "conda install -c conda-forge qwt=6.3.0=h7c222af_0, or any other Qwt for Qt 5"
        return _failure("GNU Radio's Qt sinks abort: their Qwt is for another Qt", fix)
    return "note", f"GNU Radio's Qt sinks do not start, so no flowgraph has a window: {text}", ""


def _why_no_gnuradio(error: str) -> Finding:
    python = stock_python()
    works, versions = run_python([*python, "-sE"], _VERSIONS) if python else (False, "")
    present = importlib.util.find_spec("gnuradio.gr") is not None
    if present and works and versions.split()[1] != np.__version__:
        built_on = versions.split()[1]
        text = f"NumPy mismatch: GNU Radio runs on NumPy {built_on}, but {np.__version__} is here"
        return _failure(text, f"{sys.executable} -m pip install numpy=={built_on} scipy")
    if python and works:
        other = python[-1]
        text = f"wrong Python: this one has no GNU Radio, so the blocks cannot run. {other} has"
        return _failure(text, f"{other} -m venv --system-site-packages VENV, and install into that")
    if present:
        fix = f"if pip has replaced NumPy, {sys.executable} -m pip uninstall numpy"
        return _failure(f"GNU Radio is there, but does not import: {error}", fix)
    text = "GNU Radio is not installed. Theory, Channel and the log readers work without it"
    return _failure(text, "on Debian or Ubuntu, sudo apt install gnuradio")


def _required() -> Iterator[Finding]:
    for module, package in _REQUIRED.items():
        code = f"import {module}; print({module.partition('.')[0]}.__version__)"
        worked, text = run_python([sys.executable], code)
        if worked:
            yield "ok", f"{package} {text}", ""
        else:
            fix = f"mend NumPy first, then {install_command(package.lower())}"
            yield _failure(f"{package} does not import: {text}", fix)


def _companion() -> Iterator[Finding]:
    try:
        stock = survey()
    except OSError as error:
        yield _failure(str(error))
        return
    source = shipped("grc")
    fix = "uavwobble install-grc" if source else "set the variables that cmake --install printed"
    copy = other_copy(stock)
    cure = f"{UNINSTALL}, then {fix}" if copy and not copy.is_symlink() else fix
    if source and (copy or not stock["package"]) and (source.parent / "run").exists():
        has = f"the copy in {copy}" if copy else "none"
        yield "note", f"this is a checkout: ./run grc has its blocks, and the stock GRC {has}", cure
        return
    if not stock["package"]:
        yield _failure(f"the stock GRC's Python ({stock['python']}) cannot import uavwobble", fix)
    elif copy:
        yield _failure(f"GRC's Python imports another copy, {copy}", cure)
    else:
        yield "ok", f"GRC's Python ({stock['python']}) imports this package", ""
    name = "uavwobble_channel_cc.block.yml"
    found = [file for folder in stock["block_paths"] for file in folder.rglob(name)]
    if not found:
        yield _failure("the blocks are not on GRC's path", fix)
    for file in found:
        if source and file.read_bytes() != (source / name).read_bytes():
            yield _failure(f"the blocks in {file.parent} are of another version", fix)
        else:
            yield "ok", f"GRC finds the blocks in {file.parent}", ""


def _extras() -> Iterator[Finding]:
    for module, (package, purpose) in _EXTRAS.items():
        if importlib.util.find_spec(module):
            yield "ok", f"{package}, for {purpose}", ""
        else:
            yield "note", f"no {package}, which is for {purpose}", install_command(package)
