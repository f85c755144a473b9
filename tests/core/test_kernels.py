"""The compiled kernels and NumPy give the same, and either can be missing or broken."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base import fast
from reference import ROOT, error_db, noise

pytest.importorskip("numba")
pytestmark = pytest.mark.skipif(fast.SWITCH in os.environ, reason="Numba is switched off")
REPORT = """
import numpy
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base import fast
x = numpy.arange(30)
assert (uw.Channel(uw.Scenario(delay_spread_s=1e-6), 1e6, latency_samples=9).process(x)[10:]).all()
print(fast.describe())
"""


def python(*arguments, **environment):
    command, env = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(),
        *(uw.Scenario(carrier_hz, uw.Wiener()) for carrier_hz in (6e9, 15e9, 20e9, 30e9, 40e9)),
        uw.Scenario(delay_spread_s=1e-8),
        uw.Scenario(wobble=uw.Wiener(), k_factor=0, delay_spread_s=1e-6),
    ],
)
def test_both_give_the_same_samples(scenario, without_numba):
    assert fast.describe().startswith("Numba")
    x, found = noise(70_000), []
    for _ in range(2):
        found.append(uw.Channel(scenario, 20e6, noise_dbfs=-10).process_with_truth(x))
        without_numba()
    assert error_db(found[0].signal, found[1].signal) < -90
    assert np.array_equal(found[0].pitch_rad, found[1].pitch_rad)


def test_what_is_frozen_holds_without_numba():
    pytest.importorskip("gnuradio.gr")
    chosen = "test_a_saved_flowgraph_with or same_samples or made_again"
    done = python(
        "-m", "pytest", "-q", "tests/test_promises.py", "-k", chosen, **{fast.SWITCH: "1"}
    )
    assert "passed" in done.stdout


def test_the_switch_keeps_to_numpy():
    done = python(
        "-c", REPORT + "import sys; assert 'numba' not in sys.modules", **{fast.SWITCH: "1"}
    )
    assert done.stdout == f"NumPy ({fast.SWITCH} is set)\n"


def test_a_missing_numba_is_no_fault():
    done = python("-c", "import sys; sys.modules['numba'] = None" + REPORT)
    assert (done.stdout, done.stderr) == ("NumPy (Numba is not installed)\n", "")


def test_a_broken_numba_is_warned_of(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('built for another NumPy')")
    done = python("-c", f"import sys; sys.path.insert(0, {str(tmp_path)!r})" + REPORT)
    assert done.stdout.startswith("NumPy") and "another NumPy" in done.stderr


def test_a_kernel_needs_no_cache():
    made = {}
    exec("def twice(x): return 2 * x", made)  # it has no file, so Numba finds no folder for it
    assert fast.kernel("float64(float64)")(made["twice"])(2.5) == 5


KERNELS = """
import ctypes, os, signal
from numba.extending import overload
from gnuradio.uavwobble._base import fast
from .between import FACTOR

def hook(): ...

@overload(hook)
def _():
    if name := os.environ.get("SIGNAL"):  # as when it arrives in one of LLVM's callbacks
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(getattr(signal, name)))()
    return lambda: None

@fast.kernel("f8(f8)")
def scaled(x):
    hook()
    return FACTOR * x
"""
STARTS = """
import importlib, os, pathlib, signal, sys
from gnuradio.uavwobble._base import fast, kernel_cache
fast._PACKAGE, sys.stderr, sys.dont_write_bytecode = "own", sys.stdout, True
folder = pathlib.Path(sys.argv[1])
sys.path.insert(0, str(folder.parent))

def start():
    for name in [name for name in sys.modules if name.split(".")[0] == "own"]:
        del sys.modules[name]
    for remembers in (fast.load, fast.announce, kernel_cache._digest):
        remembers.cache_clear()
    try:
        print(fast.load("kernels").scaled(1))
    except (KeyboardInterrupt, SystemExit) as error:
        print(type(error).__name__)

start(), start()
(folder / "far.py").write_text("FACTOR = 3")
start(), start()
for damaged in ("*.nbi", "*.nbc"):
    next(folder.rglob(damaged)).write_bytes(b"")
    start(), start()
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, lambda *_: sys.exit())
for os.environ["SIGNAL"] in ("SIGINT", "SIGTERM"):
    next(folder.rglob("*.nbi")).unlink()
    start()
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def test_the_cache_follows_imports_and_mends_itself_and_a_compile_can_be_stopped(tmp_path):
    (folder := tmp_path / "own").mkdir()
    files = {"kernels": KERNELS, "between": "from .far import FACTOR", "far": "FACTOR = 2"}
    for name, content in files.items():
        (folder / f"{name}.py").write_text(content)
    lines = python("-c", STARTS, folder, NUMBA_CACHE_DIR="").stdout.splitlines()
    said = " ".join("compiling" if "compiling" in line else line for line in lines)
    assert said == (
        "compiling 2.0 2.0 "
        + "compiling 3.0 3.0 " * 3
        + "compiling KeyboardInterrupt compiling SystemExit"
    )


def test_help_and_theory_do_not_load_numba():
    script = """
import contextlib, sys
from gnuradio.uavwobble._cli.main import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert not main(["theory"]) and not main(["theory", "--wobble=wiener"])
print("numba" in sys.modules)
"""
    assert python("-c", script).stdout.endswith("False\n")
