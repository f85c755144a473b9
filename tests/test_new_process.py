"""A new wobble process is one class: every way in finds its parameter by itself."""

import json
import subprocess
import sys

import pytest
import yaml
from reference import ROOT

#: It runs in a process of its own, so that the other tests do not see it.
PROGRAM = """
import dataclasses, runpy, sys
import numpy as np
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from gnuradio.uavwobble._base.checks import Limit
from gnuradio.uavwobble._base.parameters import parameter

@dataclasses.dataclass(frozen=True)
class Jitter(uw.Still):
    name = "jitter"
    calm_s: float = parameter(1.0, "Calm", "how long it lasts", Limit(0.001, 7, "s"))

    def horizon_s(self, kappa):
        return 10 * self.calm_s

    def step_s(self, kappa, doppler_rad_s):
        return self.calm_s / 100

    def characteristic(self, kappa, t, lags):
        return np.tile(0.5 ** (lags / self.calm_s), (len(kappa), 1))

open("link.yaml", "w").write("wobble: {type: jitter, calm_s: 250 ms}")
assert uw.load_scenario("link.yaml").wobble == Jitter(0.25)

block = uw.channel_cc(uw.Scenario(), 1e6)
import pmt
block._on_control(pmt.to_pmt({"wobble": "jitter", "calm_s": 3}))
assert block.scenario().wobble == Jitter(3)

sys.path.append(tools := sys.argv[1])
runpy.run_path(tools + "/make_grc_blocks.py")["main"](__import__("pathlib").Path())
import yaml
dialog = yaml.safe_load(open("uavwobble_scenario.block.yml"))["parameters"]
fields = {p["id"]: p["default"] for p in dialog}
for p in dialog:
    if p["dtype"] in ("real", "raw", "int", "bool"):
        fields[p["id"]] = eval(p["default"])
assert uw.grc.scenario(fields | {"wobble": "jitter", "calm_s": 2}).wobble == Jitter(2)

assert main("theory --wobble jitter --calm 8".split()) == 1
assert main("theory --wobble jitter --calm 40ms --json".split()) == 0
"""


def test_a_process_with_one_parameter(tmp_path):
    command = [sys.executable, "-c", PROGRAM, str(ROOT / "tools")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["coherence_time_s"] == pytest.approx(0.04, rel=1e-3)
    assert "--calm: calm_s must be a number from 0.001 to 7 s, not 8" in done.stderr
    dialog = yaml.safe_load((tmp_path / "uavwobble_channel_cc.block.yml").read_text())
    (field,) = (p for p in dialog["parameters"] if p["id"] == "calm_s")
    assert field["label"] == "Calm (s)" and "jitter" in field["hide"]
    assert "how long it lasts" in dialog["documentation"]


def test_the_worked_example_runs():
    subprocess.run([sys.executable, ROOT / "tests/new_wobble.py"], check=True)
