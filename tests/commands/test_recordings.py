import json
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import uavwobble as uw
from reference import brute_coherence_time, error_db, noise, ones, public_file, qpsk
from scipy import signal, stats

NOTE = {"core:sample_start": 5, "core:sample_count": 9, "core:label": "burst"}
WIENER = uw.Scenario(wobble=uw.Wiener())


def write(name, parts, datatype="cf32_le", **more):
    parts.tofile(f"{name}.sigmf-data")
    top = {"core:datatype": datatype, "core:sample_rate": 1e6, "core:version": "1.0.0"} | more
    captures = [{"core:sample_start": 0, "core:frequency": 2.4e9}]
    top = {key: value for key, value in top.items() if value is not None}
    document = {"global": top, "captures": captures, "annotations": [NOTE]}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))


def read(name):
    record = sigmf.sigmffile.fromfile(name)
    record.validate()
    return record.read_samples(), record


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [
        ("cf32_le", "<f4"),
        ("cf32_be", ">f4"),
        ("ci16_le", "<i2"),
        ("ci16_be", ">i2"),
        ("ci8", "i1"),
        ("cu8", "u1"),
    ],
)
def test_apply_reads_each_type_as_the_sigmf_library_does(cli, datatype, dtype):
    write("in", np.random.default_rng(0).integers(0, 250, 6000).astype(dtype), datatype)
    cli("apply in.sigmf-meta out --seed 4")
    faded, record = read("out")
    wanted = uw.Channel(uw.Scenario(2.4e9), 1e6, 4).process(read("in")[0])
    assert error_db(faded, wanted) < -120
    assert record.get_annotations() == [NOTE]
    assert record.get_global_field("uavwobble:version") == uw.__version__
    assert uw.load_scenario("out.sigmf-meta") == uw.Scenario(2.4e9)


@pytest.mark.parametrize("name", ["in.sigmf", "in.sigmf.gz", "in.sigmf.zip"])
def test_archives(cli, name):
    write("x", noise(300_000))
    zipped = name.endswith("zip")
    mode = "w:gz" if name.endswith("gz") else "w"
    with zipfile.ZipFile(name, "w") if zipped else tarfile.open(name, mode) as archive:
        for part in ("x.sigmf-meta", "x.sigmf-data"):
            (archive.write if zipped else archive.add)(part, f"x/{part}")
    cli(f"apply {name} out.sigmf")
    wanted = uw.Channel(uw.Scenario(2.4e9), 1e6).process(noise(300_000))
    assert np.array_equal(read("out.sigmf")[0], wanted)
    Path(name).write_bytes(Path(name).read_bytes()[:900_000])
    assert "truncated" in cli(f"apply {name} again --quiet", 1).err


def test_raw_iq(cli):
    parts = np.random.default_rng(0).integers(-9000, 9000, 4000).astype("<i2")
    parts.tofile("in.bin")
    cli("apply in.bin out.ci16 --format ci16 --samp-rate 2MHz --carrier 6e9")
    wanted = uw.Channel(uw.Scenario(), 2e6).process(parts.astype(float).view(complex))
    assert np.abs(np.fromfile("out.ci16", "<i2") - wanted.view(np.float32)).max() <= 0.51
    assert "clipped" in cli("apply out.ci16 loud.ci16 --gain 20dB").err
    assert "uavwobble:earlier" in json.loads(Path("loud.ci16.sigmf-meta").read_text())["global"]


def test_noise_and_making_it_again(cli):
    write("in", 3 * qpsk(300_000))
    flags = "--wobble wiener --seed 7 --uav 2 --epoch 20ms --delay-spread 1us --k-factor 3dB"
    cli(f"apply in clean {flags}")
    cli(f"apply in noisy {flags} --snr 10")
    cli("apply in again --scenario noisy.sigmf-meta")
    clean, noisy, again = (read(name)[0] for name in ("clean", "noisy", "again"))
    assert np.var(noisy - clean) == pytest.approx(0.9, rel=0.01)
    assert np.array_equal(noisy, again)


@pytest.mark.parametrize(
    ("flags", "floor", "level_dbfs"),
    [("--seed 1", 0, -20), ("--seed 2", 0, -20), ("", 3e-4, -20), ("--tx-level -26", 0, -26)],
)
def test_the_noise_follows_neither_the_drawn_fade_nor_the_pauses(cli, flags, floor, level_dbfs):
    bursts = 0.1 * qpsk(400_000) * (np.arange(400_000) % 100_000 < 30_000)
    write("in", (bursts + floor * noise(400_000)).astype(np.complex64))
    link = "--wobble still --k-factor 0 --gain -7"
    cli(f"apply in clean {link} {flags.replace('--tx-level -26', '')}")
    cli(f"apply in noisy {link} {flags} --snr 12")
    cli("apply in again --scenario noisy.sigmf-meta")
    clean, noisy, again = (read(name)[0] for name in ("clean", "noisy", "again"))
    # A pause that is not quite silent counts for up to 1,024 samples beside each burst.
    wanted = pytest.approx(level_dbfs - 7 - 12, abs=0.2 if floor else 0.03)
    assert 10 * np.log10(np.var(noisy - clean)) == wanted and np.array_equal(noisy, again)


def test_the_error_rate_over_seeds_is_rices(tmp_path):
    sent, rates = np.random.default_rng(0).choice([-1, 1], 2000), []
    sent.astype(np.complex64).tofile(tmp_path / "in.cf32")
    link = uw.Scenario(2.4e9, uw.Still(), k_factor=3)
    for seed in range(300):
        uw.fade_recording(tmp_path / "in.cf32", tmp_path / "o.cf32", link, 2e4, seed=seed, snr_db=6)
        heard, gain = np.fromfile(tmp_path / "o.cf32", np.complex64), uw.paths(link, 0, seed).gains
        rates.append(np.mean(np.sign((heard * gain.sum().conj()).real) != sent))
    exact = stats.ncx2(2, 6, scale=1 / 8).expect(lambda p: stats.norm.sf((2 * 10**0.6 * p) ** 0.5))
    assert np.mean(rates) == pytest.approx(exact, abs=3 * stats.sem(rates))


@pytest.mark.parametrize("count", [30, 1000])
def test_wideband_output_lines_up_with_the_input(cli, count):
    write("in", np.eye(1, count, 20, np.complex64))
    cli("apply in out --delay-spread 1ns --k-factor 1000")
    faded = read("out")[0]
    assert (len(faded), np.abs(faded).argmax()) == (count, 20)


def test_which_carrier_counts(cli):
    write("in", ones(100))
    Path("with.yaml").write_text("carrier_hz: 28 GHz")
    Path("without.yaml").write_text("k_factor: 2")
    for flags, wanted in [
        ("without.yaml", 2.4e9),
        ("with.yaml", 28e9),
        ("with.yaml --carrier 1e9", 1e9),
    ]:
        cli(f"apply in out --scenario {flags}")
        assert uw.load_scenario("out.sigmf-meta").carrier_hz == wanted


@pytest.mark.parametrize(
    ("prepare", "line", "said"),
    [
        (lambda: write("in", np.zeros(7, np.float32)), "apply in out", "truncated"),
        (lambda: write("in", ones(50), **{"core:sha512": "0" * 128}), "apply in out", "truncated"),
        (
            lambda: write("in", ones(50), **{"core:sample_rate": None}),
            "apply in out",
            "--samp-rate",
        ),
        (lambda: write("in", ones(50), "rf32_le"), "measure in", "rf32_le is real-valued"),
        (lambda: write("in", ones(50), **{"core:num_channels": 2}), "apply in out", "2 channels"),
        (lambda: write("in", ones(50)), "apply in in.sigmf-data", "would replace the input"),
        (lambda: write("in", ones(50)), "apply in missing/out", "no folder"),
        (lambda: write("in", 0 * ones(50)), "apply in out --snr 3", "silent"),
        (lambda: write("in", ones(50)), "apply in out --tx-level 3", "needs --snr"),
        (lambda: ones(50).tofile("in.iq"), "apply in.iq out --samp-rate 1e6", "--format"),
        (lambda: Path("in.sigmf-meta").write_text("{"), "apply in out", "not valid JSON"),
        (lambda: None, "measure nothing.cf32", "No such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, prepare, line, said):
    prepare()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    error = cli(f"{line} --quiet", 1).err
    assert said in error and error.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_sigmf_logo_is_refused_by_its_type(cli):
    assert "ri16_le" in cli(["measure", public_file("sigmf_logo.sigmf-meta")], 1).err


def test_memory_does_not_grow_with_the_recording(cli):
    peaks = []
    for count in (1e6, 6e6):
        write("in", ones(count))
        tracemalloc.start()
        cli("apply in out --wobble wiener")
        cli("measure out --no-plot --max-lag 50ms")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 5e6


@pytest.mark.parametrize("diffusion", [0.02, 1, 15])
def test_measure_chooses_its_lags(cli, diffusion):
    gain = uw.Channel(uw.Scenario(wobble=uw.Wiener(diffusion)), 1e6).process(ones(3e6))
    write("in", gain)
    found = json.loads(cli("measure in --json").out)
    assert found["coherence_time_s"] == pytest.approx(
        brute_coherence_time(gain, 1e6, 0.3), rel=0.03
    )
    assert found["error_s"] > 0 and Path("in-acf.png").stat().st_size > 10_000


@pytest.mark.parametrize("delay", [0, 12_345, -700])
def test_measure_finds_the_delay_of_bursty_traffic(cli, delay):
    count = 2_000_000
    sent = signal.resample_poly(qpsk(count // 4), 4, 1) * (np.arange(count) % 500 < 300)
    gain = uw.Channel(WIENER, 1e6).process(ones(count))
    turning = np.exp(2j * np.pi * 0.013 * np.arange(count))
    write("tx", sent.astype(np.complex64))
    heard = np.roll(sent, delay) * gain * turning + 0.7 * noise(count, 1)
    write("rx", heard.astype(np.complex64))
    found = json.loads(cli("measure rx --reference tx --json --no-plot").out)
    assert found["delay_samples"] == delay
    assert found["coherence_time_s"] == pytest.approx(
        brute_coherence_time(gain, 1e6, 0.01), rel=0.05
    )


SOUNDINGS = {
    "looped frame": lambda n: qpsk(4000)[n % 4000],
    "Zadoff-Chu": lambda n: np.exp(-25j * np.pi * (n % 839) * (n % 839 + 1) / 839),
    "bursts of a chirp": lambda n: np.exp(4e-4j * np.pi * (n % 3000) ** 2) * (n % 3000 < 1000),
    "noisy tone": lambda n: np.exp(0.1j * n) + 0.03 * noise(len(n)),
}


@pytest.mark.parametrize("name", SOUNDINGS)
def test_measure_finds_the_delay_of_a_sounding_signal(cli, name):
    sent = SOUNDINGS[name](np.arange(400_000)).astype(np.complex64)
    write("tx", sent)
    write("rx", uw.Channel(WIENER, 1e6).process(np.roll(sent, 137)))
    found = json.loads(cli("measure rx --reference tx --json --no-plot").out)
    period = {"looped frame": 4000, "Zadoff-Chu": 839}.get(name, 3000)
    assert found["delay_samples"] % period == (0 if "tone" in name else 137)
    assert abs(found["delay_samples"]) < 5 * period


def test_measure_refuses_what_it_cannot_know(cli):
    write("rx", uw.Channel(WIENER, 1e6).process(qpsk(300_000)))
    write("other", qpsk(300_000, 1))
    assert "looks modulated" in cli("measure rx --no-plot", 1).err
    assert "does not follow" in cli("measure rx --reference other", 1).err


def test_measure_by_the_epochs_in_the_metadata(cli):
    write("in", ones(2000 * 200), **{"core:sample_rate": 2e4})
    cli("apply in out --epoch 10ms --carrier 6e9")
    found = json.loads(cli("measure out --reference in --json --no-plot").out)
    assert found["coherence_time_s"] == pytest.approx(5.165e-3, abs=3 * found["error_s"])
    assert found["average"] == "epochs" and found["error_s"] < 2e-4
