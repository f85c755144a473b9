"""`uavwobble pattern`, and antennas as flags and as a scenario file's keys."""

import json
from pathlib import Path

import numpy as np
import pattern_files as files
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.networks.file import read_network


def test_a_file_is_plotted_as_it_is_mounted(cli):
    Path("panel.msi").write_text(files.msi_text(files.panel_level, files.panel_upright))
    printed = cli("pattern panel.msi --mount 0,-4,120 --polarisation lhcp").out
    assert "UAV: 15.00 dBi at azimuth 120, elevation -10 deg; lhcp" in printed
    assert Path("pattern.png").read_bytes().startswith(b"\x89PNG")


def test_a_scenario_names_files_beside_it(cli):
    Path("site").mkdir()
    Path("site/My Horn.ffd").write_text(
        files.ffd_text({1e9: files.dipole((0, 0, 1)), 2e9: files.turnstile})
    )
    Path("site/a.yaml").write_text(
        "antenna: {pattern: Dipole, polarisation: Linear, gain_dbi: 5 dBi, null_floor_db: -20 dB}\n"
        "ground:\n  antenna:\n    pattern: My Horn.ffd @ 2 GHz\n    mount_deg: [0, -90, 0]\n"
    )
    antenna = uw.load_scenario("site/a.yaml").antenna
    assert antenna == uw.Antenna(
        None, "dipole", polarisation="linear", gain_dbi=5, null_floor_db=-20
    )
    found = json.loads(cli("pattern --scenario site/a.yaml --json --no-plot").out)
    wanted = {"peak_dbi": 2.15, "azimuth_deg": 0, "elevation_deg": 0, "mean_dbi": 0}
    assert found["station"] == pytest.approx(wanted | {"polarisation": "rhcp"}, abs=0.02)
    assert "horn.ffd@2.4GHz" in cli(["pattern", "site/My Horn.ffd"], 1).err


def test_a_network_names_files_beside_it(tmp_path):
    (tmp_path / "a.csv").write_text("theta,gain (dBi)\n0,-7\n180,-7\n")
    (tmp_path / "net.yaml").write_text(
        "samp_rate: 1e6\nlinks: [{ground: cell, uav: drone}]\nradios:\n"
        "  cell: {from: 'tcp://127.0.0.1:2000'}\n"
        "  drone: {to: 'tcp://127.0.0.1:2001', antennas: [{pattern: a.csv}]}\n"
    )
    (antenna,) = read_network(tmp_path / "net.yaml", {}).radios["drone"].antennas
    assert antenna.pattern == uw.read_pattern(tmp_path / "a.csv")


def test_a_faded_recording_keeps_its_pattern(cli):
    Path("a.out").write_text(files.nec_text({2.4e9: files.turnstile}))
    np.ones(2000, np.complex64).tofile("in.cf32")
    cli(
        "apply in.cf32 one.sigmf-meta --samp-rate 1e4 --carrier 6e9 --pattern a.out --mount 170,0,0"
    )
    Path("a.out").unlink()
    cli("apply in.cf32 two.sigmf-meta --samp-rate 1e4 --scenario one.sigmf-meta")
    assert Path("one.sigmf-data").read_bytes() == Path("two.sigmf-data").read_bytes()


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("", "there is no antenna"),
        ("lost.msi", "lost.msi: No such file"),
        ("horn", "one of isotropic, dipole"),
        ("dipole --pattern patch", "not both"),
    ],
)
def test_refusals(cli, line, text):
    assert text in cli(f"pattern {line}", 1).err
