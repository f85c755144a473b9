"""The compiled kernels and NumPy give the same, and either can be missing or broken."""

import os
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from gnuradio.uavwobble._base import fast
from reference import ROOT


def python(*arguments, **environment):
    command, env = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_a_kernel_needs_no_cache():
    made = {}
    exec("def twice(x): return 2 * x", made)  # it has no file, so Numba finds no folder for it
    assert fast.kernel("float64(float64)")(made["twice"])(2.5) == 5


@pytest.mark.parametrize("name", ["_dsp", "_model", "_estimator"])
def test_a_change_of_a_helper_changes_the_kernels_file(name):
    """Numba's cache looks at a kernel's own file alone, so that file ends with their digest."""
    package = ROOT / "python/uavwobble"
    text = (package / name / "kernels.py").read_text()
    helpers = (
        "_base/fast.py",
        "_base/simd.py",
        "_dsp/farrow.py",
        "_dsp/jobs.py",
        "_dsp/filters.py",
    )
    used = b"".join((package / file).read_bytes() for file in helpers if Path(file).stem in text)
    assert text.endswith(f"# The helpers' digest, for Numba's cache: {zlib.crc32(used):08x}\n")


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
