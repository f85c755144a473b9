"""What `apply` and `fade_recording` write."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.recordings import wav
from gnuradio.uavwobble._formats.recordings.base import SampleType
from gnuradio.uavwobble._formats.recordings.reader import open_recording
from mission_files import item, waypoints_text
from recording_files import file_meta
from reference import ROOT, error_db, noise
from scipy.io import wavfile

X = noise(5000) / 8
LINK = uw.Scenario(2.4e9, uw.Wiener())
FLAGS = "--carrier 2.4GHz --wobble wiener --quiet"


def write(x, captures=({},), **stated):
    x.tofile("in.sigmf-data")
    top = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.2.0"}
    top |= {f"core:{key}": value for key, value in stated.items()}
    captures = [{"sample_start": 0, "frequency": 2.4e9} | each for each in captures]
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    Path("in.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))


def samples(name):
    return np.concatenate(list(open_recording(Path(name)).chunks()))


def test_the_call_is_the_command(cli):
    write(X)
    cli(f"apply in out {FLAGS} --seed 3 --snr 20")
    shares = []
    files, played = uw.fade_recording(
        "in", "call.cf32", seed=3, snr_db=20, wobble="wiener", progress=shares.append
    )
    assert (files, played) == ([Path("call.cf32"), Path("call.cf32.sigmf-meta")], LINK)
    assert np.array_equal(samples("out"), samples("call.cf32"))
    assert shares == sorted(shares) and shares[-1] == 1
    X.tofile("raw.cf32")
    with pytest.raises(ValueError, match="give it with samp_rate"):
        uw.fade_recording("raw.cf32", "out", LINK)


@pytest.mark.parametrize("ending", ["wav", "WAV", "npy"])
@pytest.mark.parametrize(
    ("name", "scale"), [("cf32", 1), ("cf64", 1), ("ci16", 2**15), ("ci32", 2**31), ("cu8", 128)]
)
def test_other_programs_read_the_output(cli, ending, name, scale):
    write(X)
    out = f"out.{ending}"
    cli(f"apply in {out} --output-format {name} {FLAGS}")
    rate, found = (1e6, np.load(out)) if ending == "npy" else wavfile.read(out)
    found = found if found.ndim == 1 else (found / scale - (name == "cu8")) @ [1, 1j]
    wanted = uw.Channel(LINK, 1e6).process(X)
    assert rate == 1e6 and np.abs(found - wanted).max() <= (0.71 / scale if scale > 1 else 0)
    assert error_db(samples(out) + 1e-12, found) < -130
    sigmf.sigmffile.fromfile(f"{out}.sigmf-meta").validate()
    cli(f"apply in again.{ending} --output-format {name} --scenario {out}.sigmf-meta")
    assert Path(f"again.{ending}").read_bytes() == Path(out).read_bytes()


def test_metadata_that_no_longer_fits_its_file(cli):
    write(X)
    cli("apply in out.wav")
    wavfile.write("out.wav", 8000, np.ones((9000, 2), "f4"))
    assert "altered" in cli("apply out.wav again", 1).err
    Path("out.wav").rename("in.sigmf-data")
    assert "header of its own" in cli("apply in again", 1).err


def test_a_wav_of_over_4_gb_is_rf64(tmp_path):
    path, count = tmp_path / "big.wav", 2**29 + 5
    with path.open("wb") as file:
        file.truncate(file.write(wav.header(SampleType("cf32"), count, 1e6)) + 8 * count)
    from gnuradio import blocks

    source = blocks.wavfile_source(str(path), False)
    assert (source.sample_rate(), source.channels()) == (1e6, 2)
    assert open_recording(path).count == count


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("out.mat", ".mat files are not written"),
        ("out.H5", ".H5 files"),
        ("out.cf32.gz", ".gz files"),
        ("out.csv", ".csv files"),
        ("out.ci16 --output-format cf32", "its name says ci16"),
        ("out.wav --output-format ci8", "WAV holds"),
        ("out.ci16 --gain -110dB", "all zeros in ci16_le: raise --gain by up to 11"),
    ],
)
def test_an_output_is_what_its_name_says_or_is_refused(cli, words, said):
    write(X)
    assert said in cli(f"apply in {words} --quiet", 1).err
    assert not list(Path().glob("*out*"))


def test_a_weak_signal_in_integers(cli):
    write(X)
    assert not cli("apply in out.ci16 --gain -40dB --quiet").err
    said = cli("apply in out.ci16 --gain -70dB --quiet").err
    wanted = uw.Channel(uw.Scenario(2.4e9, gain_db=-70), 1e6).process(X)
    above = int(re.search(r"is (\d+) dB above the rounding", said)[1])
    assert above == pytest.approx(-error_db(samples("out.ci16"), wanted), abs=0.6)
    room = int(re.search(r"by up to (\d+) dB", said)[1])
    assert not cli(f"apply in out.ci16 --gain {room - 70} --quiet").err


def test_what_names_the_input_is_dropped(cli):
    write(X, data_doi="10.5555/a", meta_doi="10.5555/b", collection="set", hw="kept")
    cli("apply in out")
    text = Path("out.sigmf-meta").read_text()
    assert "kept" in text and "doi" not in text and "collection" not in text


def test_required_extensions(cli):
    for name, optional, status in [("odd", True, 0), ("antenna", False, 0), ("odd", False, 1)]:
        write(X, extensions=[{"name": name, "version": "1.0.0", "optional": optional}])
        assert ("'odd'" in cli("apply in out", status).err) == bool(status)


def test_the_extension_lists_every_key(cli):
    write(X)
    cli("apply in once --snr 3 --tx-level -18 --epoch 1ms")
    cli("apply once twice --scenario once.sigmf-meta")
    keys = r"uavwobble:\w+"
    described = set(re.findall(keys, (ROOT / "uavwobble.sigmf-ext.md").read_text()))
    assert set(re.findall(keys, Path("twice.sigmf-meta").read_text())) == described


@pytest.mark.parametrize(
    ("captures", "offset", "gaps"),
    [
        ([(0, None), (500, 1000)], 0, [(500, 500)]),
        ([(0, 7000), (500, 7500), (600, 7601)], 0, [(600, 1)]),
        ([(0, 0), (500, 1000), (600, None), (700, 1200), (5000, 9999)], 0, [(500, 500)]),
        ([(90, 90), (590, 600)], 90, [(500, 10)]),
        ([(0, 90), (500, 600)], 90, [(500, 10)]),
    ],
)
def test_gaps_from_the_global_index(cli, captures, offset, gaps):
    listed = [
        {"sample_start": start} | ({} if index is None else {"global_index": index})
        for start, index in captures
    ]
    write(X, listed, offset=offset)
    assert open_recording(Path("in")).gaps == gaps


def dated(*pairs):
    return [{"sample_start": at, "datetime": f"2025-01-01T00:00:{s}Z"} for at, s in pairs]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_measure_takes_dates_for_no_gaps_and_says_so(cli):
    for second, warned in [("00.002000", False), ("00.100000", True)]:
        write(uw.Channel(LINK, 1e6).process(np.ones(50_000)), dated((0, "00.000"), (2000, second)))
        assert any("pauses" in text for text in uw.measure_recording("in").warnings) == warned


def tones(times_s):
    return np.exp(2j * np.pi * times_s[..., None] * [-3e5, -7e4, 2.6e5]).sum(axis=-1)


@pytest.mark.parametrize("spread", [{}, {"profile": "tdl_c", "delay_spread_s": 3e-7}])
def test_captures_meet_the_paths_of_their_own_time_and_frequency(cli, spread):
    """The radio is at 2.4 GHz, and the link at 28 GHz. One capture crosses the end of a chunk."""
    route = uw.Track.waypoints([(-200, 90, -80), (200, 90, -80)], 21)
    link = uw.Scenario(28e9, uw.Gaussian(), track=route, ground=uw.Ground(), **spread)
    starts = [0, 400, 800, 2**18 - 200, 2**18 + 200, 2**18 + 600]
    dates = ["10.25", "10.2506003", "12", "17.123456789", "03", "04.5"]
    # The clock is set back before the fifth, which so follows the fourth at once.
    times_s = [0, 0.0006003, 1.75, 6.873456789, 6.873856789, 8.373856789]
    offsets_hz = [0, 37e6, -5e6, -5e6, 12e6, 0]
    captures = dated(*zip(starts, dates))
    for capture, offset_hz in zip(captures, offsets_hz):
        capture["frequency"] = 2.4e9 + offset_hz
    captures[3]["frequency"] = None
    own = np.arange(2**18) / 1e6
    sizes = np.diff([*starts, starts[-1] + 400])
    write(np.concatenate([tones(own[:size]) for size in sizes]).astype(np.complex64), captures)
    uw.fade_recording("in", "out", link, seed=4, carrier_hz=28e9)
    found, own = samples("out"), own[:400]
    assert len(found) == sum(sizes)
    for at, time_s, offset_hz in zip(starts, times_s, offsets_hz):
        tuned = replace(link, carrier_hz=28e9 + offset_hz)
        gains, delays_s = uw.paths(tuned, time_s + own, 4, samp_rate=1e6)
        wanted = (gains * tones(own[:, None] - delays_s)).sum(axis=1)
        assert error_db(found[at : at + 400][24:-12], wanted[24:-12]) < -50


@pytest.mark.parametrize(
    "captures",
    [
        dated((0, "00.000"), (1700, "00.002"), (4400, "00.004")),
        [c | {"global_index": c["sample_start"]} for c in dated((0, "00.0"), (2000, "00.3"))],
    ],
    ids=["rounded", "counted"],
)
def test_dates_do_not_break_an_unbroken_recording(cli, captures):
    for name, listed in ("plain", [{}]), ("dated", captures):
        write(X, listed)
        assert not cli(f"apply in {name} {FLAGS} --delay-spread 1e-6").err
    assert np.array_equal(samples("dated"), samples("plain"))


def test_a_containers_hops_are_followed_and_reach_the_output(cli):
    file_meta("in.dat", X, tags=[(0, "rx_freq", 9e8), (700, "rx_freq", 9.2e8)], rate=1e6)
    cli(f"apply in.dat out {FLAGS} --delay-spread 1e-6")
    channel = uw.Channel(replace(LINK, delay_spread_s=1e-6), 1e6)
    wanted = channel.process_burst(X[:700]), channel.process_burst(X[700:], None, 2.42e9)
    assert np.array_equal(samples("out"), np.concatenate(wanted))
    assert open_recording(Path("out")).captures == [(0, 2.4e9, None), (700, 2.42e9, None)]


@pytest.mark.parametrize("spread", [0, 2e-6])
def test_the_flight_goes_on_through_gaps(cli, spread):
    x, gaps = noise(600_000), [(3, 5), (40, 1), (2**18, 300_000), (599_999, 20)]
    places = np.arange(len(x)) + sum(lost * (np.arange(len(x)) >= at) for at, lost in gaps)
    starts = [0, *dict(gaps)]
    write(x, [{"sample_start": at, "global_index": int(places[at])} for at in starts])
    cli(f"apply in out {FLAGS} --delay-spread {spread}")
    channel = uw.Channel(uw.Scenario(2.4e9, uw.Wiener(), delay_spread_s=spread), 1e6)
    pieces = zip(np.split(x, starts[1:]), places[starts] / 1e6)
    wanted = np.concatenate([channel.process_burst(*piece) for piece in pieces])
    assert error_db(samples("out"), wanted) < -100
    assert open_recording(Path("out")).gaps == gaps


def test_a_containers_gaps_reach_the_output(cli):
    file_meta("in.dat", X, tags=[(700, "rx_time", (1, 0.0)), (900, "rx_time", (2, 0.0))], rate=1e5)
    cli(f"apply in.dat out.wav {FLAGS}")
    assert open_recording(Path("out.wav")).gaps == [(700, 99_300), (900, 99_800)]


@pytest.mark.parametrize("lost", [10**11, 2**62])
def test_a_gap_of_any_length_costs_nothing(cli, lost):
    write(X, [{}, {"sample_start": 9, "global_index": lost}])
    cli("apply in out --epoch 1ms")
    assert len(samples("out")) == len(X) and np.all(abs(samples("out")) > 0)


PLACED = {
    "drift": "drift: true",
    "waypoints": "track: {points_m: [[0, 0, -50], [90, 0, -50]], speed_mps: 20}\nground: {}",
    "circle": "track: {centre_m: [0, 0, -80], radius_m: 60, speed_mps: 15}\nground: {}\n"
    "path_loss: {model: uma_av, los: drawn, shadowing: true}",
    "delay": "uav_position_m: [3000, 0, -100]\nground: {propagation_delay: true}\n"
    "profile: tdl_d\ndelay_spread_s: 100 ns",
}


@pytest.mark.parametrize("name", PLACED)
def test_a_uav_with_a_place_is_faded_and_made_again(cli, name):
    write(X)
    Path("link.yaml").write_text(f"carrier_hz: 2.4 GHz\n{PLACED[name]}")
    cli("apply in out --scenario link.yaml --seed 2")
    cli("apply in again --scenario out.sigmf-meta")
    link = uw.load_scenario("link.yaml")
    channel = uw.Channel(link, 1e6, 2)
    wanted = channel.process(np.pad(X, (0, channel.latency)))[channel.latency :]
    assert uw.load_scenario("out.sigmf-meta") == link
    assert np.array_equal(samples("out"), wanted) and np.array_equal(samples("again"), wanted)


@pytest.mark.parametrize("station", ["location_deg: [47.39, 8.54]", "position_m: [5, 0, -2]"])
def test_files_that_are_passed_on_hold_no_place_on_earth(cli, station):
    write(X)
    Path("a.waypoints").write_text(waypoints_text([item(22, up=30), item(16, at=(90, 0), up=30)]))
    text = f"carrier_hz: 2.4 GHz\nflight: a.waypoints\ntrack_speed_mps: 5\nground: {{{station}}}"
    Path("link.yaml").write_text(text)
    cli("apply in out --scenario link.yaml")
    cli("apply in again --scenario out.sigmf-meta")
    cli("export paths.npz --scenario link.yaml --duration 0.01")
    assert np.array_equal(samples("out"), samples("again"))
    link = uw.load_scenario("link.yaml")
    for text in Path("out.sigmf-meta").read_text(), str(np.load("paths.npz")["scenario"]):
        assert not re.search(r'(origin|location)_deg": *\[', text)
        assert not any(repr(degrees) in text for degrees in link.track.origin_deg)


def test_path_loss_never_gives_silent_zeros(cli):
    write(X)
    line = "apply in out.ci16 --quiet --path-loss free_space --ground-position 0,0,0 --uav-position"
    assert "all zeros" in cli(f"{line} 9000,0,-100", 1).err
    assert "weak for ci16" in cli(f"{line} 0,0,-30").err
    assert not cli(f"{line} 9000,0,-100 --gain 100dB").err
