"""The compiled kernels and NumPy give the same, and either can be missing or broken."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base import fast
from gnuradio.uavwobble._model import normals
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


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_compiled_draws_are_numpys_own(real):
    if real is np.float32 and np.lib.NumpyVersion(np.__version__) < "1.22.0":
        pytest.skip("this NumPy draws float32 in another way, so the kernel is not used")
    fast.load_channel()
    ours = normals.Normals(np.random.Generator(np.random.SFC64(5)), real)
    assert ours._compiled
    found = np.concatenate([ours.draw(count) for count in (1, 0, 999_999)])
    assert np.array_equal(
        found, np.random.Generator(np.random.SFC64(5)).standard_normal(10**6, real)
    )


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
