import codecs
import math

import numpy as np
import pytest
from gnuradio import uavwobble as uw

TEXT = "version: 1\ncarrier_hz: 6e9\nk_factor: 10 dB\nlos_aod_deg: 30°\nwobble:\n  type: wiener\n"
MEANT = uw.Scenario(6e9, uw.Wiener(), k_factor=10, los_aod_deg=30)
EVERYTHING = [
    uw.Scenario(),
    uw.Scenario(28e9, uw.Sinusoidal(amplitude_deg=2, freq_hz=1e-5), k_factor=math.inf),
    uw.Scenario(wobble=uw.Gaussian(), antenna=uw.Antenna((0, 0, 1), [(0, 0), (90, -1 / 3)])),
    uw.Scenario(wobble=uw.Recorded([0, 1, 2], 0, [1, 2, 1 / 7], 0, "hold"), velocity_mps=(1, 2, 3)),
    uw.Scenario(wobble=uw.Still(), scatterers=[uw.Scatterer(10, 20, 1e-7, -3)]),
]


@pytest.fixture
def load(tmp_path):
    def load(content, name="link.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return uw.load_swarm(tmp_path / name)

    return load


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@pytest.mark.parametrize("swarm", [*([one] for one in EVERYTHING), EVERYTHING])
def test_what_is_saved_is_read_back_exactly(swarm, suffix, tmp_path):
    uw.save_scenario(swarm, tmp_path / f"link.{suffix}")
    assert uw.load_swarm(tmp_path / f"link.{suffix}") == swarm


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("6e9", "6 GHz").replace("k_factor: 10 dB", "k_factor_db: 10"),
        '{"carrier_hz": "6000 MHz", "k_factor": 10, "los_aod_deg": 30, "wobble": "Wiener"}',
    ],
)
def test_however_it_was_typed_and_saved(content, load):
    assert load(content) == [MEANT]


def test_a_short_file_with_a_true_minus_is_utf_8(load):
    assert load("gain_db: −3\n") == [uw.Scenario(gain_db=-3)]


def test_a_swarm_from_geometry(load):
    swarm = load("wobble: still\ngeometry:\n  uav_positions_m: [[0, 0, -100], [100 m, 0, -0.1 km]]")
    assert [uav.los_aod_deg for uav in swarm] == pytest.approx([0, 45])


def test_a_log_is_found_beside_the_file(load, tmp_path):
    rows = "".join(f"{i / 100},0,{i},0\n" for i in range(50))
    (tmp_path / "log.csv").write_text("time_s,roll_deg,pitch_deg,yaw_deg\n" + rows)
    (scenario,) = load("wobble: {type: log, path: log.csv, start_s: 100 ms}")
    assert np.array_equal(scenario.wobble.pitch_deg, np.arange(10, 50))


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 20}]\n" for i in range(9)
)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("carier_hz: 6e9", "Did you mean 'carrier_hz'"),
        ("wobble: {type: wiener, max_pitch_deg: 3}", "belongs to sinusoidal"),
        ("carrier_hz: 6 ms", "carrier_hz must be"),
        ("carrier_hz: 2,4 GHz", "decimal point"),
        ("gain_db: 1\ngain_db: 2", "twice"),
        ("version: 3", "version"),
        ("uavs: [{}, {k_factor: -1}]", "UAV 1: k_factor"),
        ("", "empty"),
        ("a: [", "not valid YAML"),
        ("- 1", "mapping"),
        ("a: " + "[" * 100_000, "nest"),
        ('{"a": ' + "[" * 100_000, "nest"),
        ("a: &a [*a]", "nested"),
        (LAUGHS, "too large"),
        ("#" * (17 << 20), "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_and_the_cause(content, said, load):
    with pytest.raises(ValueError, match=f"link.yaml.*{said}"):
        load(content)
