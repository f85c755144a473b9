"""An export is replayed by `apply`, a block and the bridge."""

import gc
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from radios import free_addresses, receive, requester, transmitter
from reference import error_db, noise

X, RATE = noise(50_000), 1e6
WANTED = uw.Channel(uw.Scenario(28e9), RATE, 3).process(X)


@pytest.fixture(autouse=True)
def exported(cli):
    cli("export paths.mat --carrier 28GHz --seed 3 --duration 0.05")


def test_apply(cli):
    X.tofile("in.cf32")
    Path("louder.yaml").write_text("replay: paths.mat\ngain_db: 20")
    cli("apply in.cf32 a.sigmf-data --samp-rate 1e6 --scenario paths.mat")
    cli("apply in.cf32 b.cf32 --samp-rate 1e6 --scenario a.sigmf-meta")
    cli("apply in.cf32 c.cf32 --samp-rate 1e6 --scenario louder.yaml")
    for name, gain in ("a.sigmf-data", 1), ("b.cf32", 1), ("c.cf32", 10):
        assert error_db(np.fromfile(name, np.complex64), gain * WANTED) < -50
    assert "no theory" in cli("theory --scenario paths.mat", 1).err
    assert "replace the input" in cli("export paths.mat --scenario louder.yaml", 1).err


def test_a_block():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = uw.swarm_channel_cc([uw.read_paths("paths.mat")], RATE)
    top.connect(blocks.vector_source_c(X), block, sink)
    top.run()
    assert error_db(np.array(sink.data()), WANTED) < -50


def test_the_bridge():
    up, down = free_addresses(2)
    with (
        uw.Bridge(up, down, RATE, uw.read_paths("paths.mat"), snr_db=70) as bridge,
        transmitter(up, X, [10_000]),
        requester(down) as req,
    ):
        found = np.concatenate(receive(req, len(X)))
        assert bridge.status()["links"][0]["snr_db"] == pytest.approx(70, abs=0.2)
    assert error_db(found, WANTED) < -50


@pytest.mark.parametrize("name", ["big.npz", "big.mat"])
def test_a_failed_export_names_its_file_in_one_line(name, tmp_path):
    code = (
        "import resource, sys; from gnuradio.uavwobble._cli.main import main;"
        f"main(['export', 'first.npz']); resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999));"
        f"sys.exit(main(['export', '{name}']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stderr.splitlines()[-1] == f"uavwobble: error: {name}: File too large"
    assert "Traceback" not in done.stderr and not [*tmp_path.glob(f"*{name}")]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupted_export_leaves_nothing_open(monkeypatch, tmp_path):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(zipfile._ZipWriteFile, "write", interrupted)
    assert main(["export", str(tmp_path / "big.npz")]) == 130
    gc.collect()
    assert not [*tmp_path.glob("*big*")]
