"""No command writes over a file that it reads, and a header's carrier is not trusted blindly."""

import os
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.files import guarding_inputs, whole_file
from gnuradio.uavwobble._formats.recordings.reader import open_recording
from pattern_files import msi_text, panel_level, panel_upright
from recording_files import chunk, wav
from reference import ROOT, noise

pytestmark = pytest.mark.filterwarnings("always")
APPLY = "apply in.cf32 --samp-rate 1e4 --carrier 2.4GHz"
STATION = "--ground-position 100,0,-10 --uav-position 0,0,-50"
RADIO = "--carrier 2.4GHz --tx-power 0 --bandwidth 1MHz --noise-figure 7"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def folder(cli):
    noise(2000).tofile("in.cf32")
    noise(2000).tofile("capture")
    Path("sub").mkdir()
    shutil.copy(ROOT / "examples/aircraft/synthetic_hover.csv", "flight.log")
    for name in ("soft.log", "soft.npz", "soft.png", "out.sigmf-meta"):
        os.symlink("flight.log", name)
    os.link("flight.log", "hard.log")
    Path("sub/names.yaml").write_text("wobble: {type: log, path: ../flight.log}")
    np.savez("paths.npz", times_s=[0, 1], gains=[[1], [1]], delays_s=[0])
    Path("table.txt").write_text(msi_text(panel_level, panel_upright))
    os.symlink("sub/names.yaml", "link.cf32")
    os.symlink("table.txt", "table.png")


@pytest.mark.parametrize(
    "line",
    [
        f"{APPLY} flight.log --log flight.log",
        f"{APPLY} flight.log --track flight.log {STATION}",
        f"{APPLY} sub/../flight.log --log soft.log",
        f"{APPLY} hard.log --log flight.log",
        f"{APPLY} out --log flight.log",
        f"{APPLY} flight.log --scenario sub/names.yaml",
        f"{APPLY} ./in.cf32",
        "export soft.npz --scenario sub/names.yaml --duration 0.01",
        "measure in.cf32 --samp-rate 1e4 --plot sub/../in.cf32",
        "theory --scenario sub/names.yaml --sweep carrier_hz=1e9,2e9 --plot soft.png",
        "flight flight.log --carrier 6GHz --plot soft.png",
        f"{APPLY} link.cf32 --scenario sub/names.yaml",
        "export paths.npz --scenario paths.npz --duration 0.01",
        "pattern table.txt --plot table.png",
    ],
)
def test_an_input_is_refused_as_an_output(cli, folder, line):
    before = contents()
    assert "would replace the input" in cli(line, 1).err
    assert contents() == before


def test_the_call_refuses_it_too(folder):
    with pytest.raises(ValueError, match="would replace"):
        uw.fade_recording("in.cf32", "flight.log", "sub/names.yaml", 1e4, carrier_hz=6e9)
    uw.save_scenario(uw.load_scenario("sub/names.yaml"), "sub/names.yaml")  # that is meant


def test_a_reader_is_covered_even_while_the_output_is_written(folder):
    before = contents()
    with (
        pytest.raises(ValueError, match="would replace"),
        guarding_inputs(),
        whole_file(Path("capture")) as draft,
    ):
        draft.write_bytes(next(open_recording(Path("capture"), "cf32").chunks())[:1].tobytes())
    assert contents() == before


@pytest.mark.parametrize("output", ["capture", "capture.sigmf-data", "in.cf32.sigmf-meta"])
def test_a_pair_may_not_hide_a_file(cli, folder, output):
    before = contents()
    assert "would hide" in cli(f"apply capture {output} --format cf32 --samp-rate 1e4", 1).err
    assert contents() == before


def test_an_earlier_output_is_replaced_and_a_hidden_file_is_named(cli, folder):
    for _ in range(2):
        cli(f"{APPLY} faded")
    Path("faded").write_bytes(bytes(8))
    assert "faded.sigmf-meta is read instead" in cli("apply faded again").err


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"link {STATION} {RADIO} --draws 2 --step 20", "uavwobble-link"),
        ("measure tone.cf32 --samp-rate 1e4", "tone-acf"),
        ("pattern dipole", "pattern"),
        ("theory --sweep k_factor=1,2", "uavwobble-sweep"),
        (f"theory {STATION} --velocity 1,0,0 --wobble still --duration 1", "uavwobble-flight"),
        ("flight flight.log --carrier 6GHz --attitude-only --output a.yaml", "flight-hover"),
    ],
)
def test_a_plot_with_an_automatic_name_replaces_nothing(cli, folder, line, name):
    uw.Channel(uw.Scenario(), 1e4).process(np.ones(20_000)).tofile("tone.cf32")
    Path(f"{name}.png").write_text("mine")
    os.symlink("nowhere", f"{name}-2.png")
    assert f"plot: {name}-3.png" in cli(line).err
    assert Path(f"{name}.png").read_text() == "mine" and not Path("nowhere").exists()
    assert Path(f"{name}-3.png").read_bytes().startswith(b"\x89PNG")


def test_a_replaced_file_keeps_its_mode_and_a_link_its_target(cli, folder):
    Path("sub/kept.yaml").write_text("old")
    Path("sub/kept.yaml").chmod(0o640)
    os.symlink("sub/kept.yaml", "link.yaml")
    uw.save_scenario(uw.Scenario(1e9), "link.yaml")
    uw.save_scenario(uw.Scenario(1e9), "new.yaml")
    assert os.readlink("link.yaml") == "sub/kept.yaml"
    assert uw.load_scenario("sub/kept.yaml").carrier_hz == 1e9
    assert Path("sub/kept.yaml").stat().st_mode & 0o777 == 0o640
    assert Path("new.yaml").stat().st_mode == Path("in.cf32").stat().st_mode


def test_a_carrier_that_a_wav_cannot_hold(cli):
    auxi = chunk(b"auxi", struct.pack("<H30xI", 2024, 5_800_000_000 % 2**32) + bytes(128))
    Path("in.wav").write_bytes(wav(noise(100).tobytes(), 32, 3, before=auxi))
    said = cli("apply in.wav out").err
    assert "stand for 5.8 GHz" in said and "channel's is 1.50503 GHz; --carrier" in said
    Path("link.yaml").write_text("carrier_hz: 5.8e9")
    for flags in ("--carrier 5.8GHz", "--scenario link.yaml"):
        assert not cli(f"apply in.wav out --quiet {flags}").err
