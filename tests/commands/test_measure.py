"""`uavwobble measure` on recordings with faults."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from faults import COUNT, RATE, clipped, faded, hiss, losses, slipped, traffic, turning
from gnuradio import uavwobble as uw
from reference import phase_noise


def write(name, x, starts=((0, 0),), kind="cf32_le"):
    parts = np.asarray(x, np.complex64).view(np.float32)
    if kind == "ci16_le":
        parts = np.clip(np.round(parts * 32768), -32768, 32767).astype("<i2")
    parts.tofile(f"{name}.sigmf-data")
    stated = {"core:version": "1.2.0", "core:datatype": kind, "core:sample_rate": RATE}
    captures = [{"core:sample_start": a, "core:global_index": b} for a, b in starts]
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": stated, "captures": captures}))


@pytest.mark.parametrize("reference", ["", "--reference tx"])
@pytest.mark.parametrize(("runs", "gaps"), [((150, 250), (1, 500)), ((9000, 30_000), (1, 20_000))])
def test_dropped_samples_are_gaps(cli, reference, runs, gaps):
    kept, starts = losses(2, runs, gaps)
    write("tx", frame := traffic(1000))
    sent = slipped(frame, 10, 55) if reference else 1
    write("rx", (sent * phase_noise(COUNT, 150) * turning(5e3) + hiss(15))[kept], starts)
    printed = cli(f"measure rx {reference} --json --no-plot")
    found = json.loads(printed.out)
    assert found["coherence_time_s"] == pytest.approx(7.5e-4, abs=3 * found["error_s"])
    assert found["error_s"] < 4e-5 and found["gaps"] == len(starts) - 1
    (warning,) = found["warnings"]
    assert f"in {len(starts) - 1:,} gaps" in warning and warning in printed.err


@pytest.mark.parametrize("reference", [None, "tx"])
def test_a_gap_of_years_costs_nothing(cli, reference):
    (gain, true), frame = faded(0), traffic(1000)
    write("tx", frame)
    write("rx", gain * (np.resize(frame, COUNT) if reference else 1), [(0, 0), (400_000, 10**14)])
    with pytest.warns(UserWarning, match="in 1 gap"):
        found = uw.measure_recording("rx", reference)
    assert found.coherence_time_s == pytest.approx(true, rel=0.03)


def test_warnings_name_flags_and_reach_the_json(cli):
    write("rx", clipped(0.8 * faded(0)[0] * turning(4e3, 20), 1), kind="ci16_le")
    found = json.loads(cli("measure rx --json --no-plot").out)
    drift, clipping = found["warnings"]
    assert "--detrend removes it" in drift and "clipped" in clipping
    assert "drift: 20." in cli("measure rx --detrend --no-plot").out
    assert "--detrend needs an average over time" in cli("measure rx --detrend --epoch 9ms", 1).err


def test_everything_is_printed_and_plotted(cli):
    frame = traffic(512)
    write("tx", frame)
    write("rx", (slipped(frame, 25, 9) + 0.3 * slipped(frame, 25, 19)) * faded(0)[0] + hiss(20))
    printed = cli("measure rx --reference tx").out
    for words in (
        "9 samples, reference repeated",
        "+25 ppm",
        "Doppler",
        "K:",
        "SNR: at least",
        "delay spread",
    ):
        assert words in printed
    assert Path("rx-acf.png").stat().st_size > 30_000


def test_memory_does_not_grow_with_a_looped_reference(cli):
    frame, peaks = traffic(1000), []
    write("tx", frame)
    piece = (slipped(frame, 0) * faded(0)[0]).astype(np.complex64)
    for repeats in (1, 10):
        write("rx", np.tile(piece, repeats))
        tracemalloc.start()
        cli("measure rx --reference tx --delay-samples 0 --no-plot --max-lag 0.4")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 5e6
