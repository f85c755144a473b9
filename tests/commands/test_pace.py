"""`doctor` times a scenario. Its clock is a made-up one here, so no test depends on speed."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio.uavwobble._cli import doctor


@pytest.mark.parametrize(
    ("calls_ms", "status", "speed", "stall", "verdict"),
    [
        ([0.25], 0, "4 times", "0.25 ms", "ok"),
        ([0.25] * 39 + [10.25], 0, "2 times", "10.2 ms", "may underrun"),
        ([2], 1, "0.5 times", "2 ms", "too heavy"),
    ],
)
def test_it_tells_speed_and_stall(cli, monkeypatch, calls_ms, status, speed, stall, verdict):
    clock = itertools.accumulate((ms / 1000 - 1e-12 for ms in itertools.cycle(calls_ms)), initial=0)
    monkeypatch.setattr(doctor, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(doctor, "_TRIAL_S", 0.0399)
    Path("two.yaml").write_text("uavs: [{delay_spread_s: 1 us}, {}]")
    out = cli("doctor --scenario two.yaml --samp-rate 1.92MHz", status).out
    assert all(text in out for text in ("2 links at 1.92 MS/s", speed, stall, verdict)), out


def test_bad_input_is_named(cli):
    assert "--samp-rate" in cli("doctor --scenario some.yaml", 1).err
    assert "samp" in cli("doctor --samp-rate fast", 1).err
