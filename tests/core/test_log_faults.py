"""Logs with gaps, repeated rows and sources that are wrong, against a flight in closed form."""

import warnings

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from log_files import dataflash_of, table, telemetry_of
from reference import public_file

T = np.arange(601) / 10
FULL = "time_s,roll_deg,pitch_deg,yaw_deg,north,east,down,vn,ve,vd"
ATT, STATE = "TimeUS,Roll,Pitch,Yaw", "TimeUS,C,PN,PE,PD,VN,VE,VD"


def flight(t=T, seed=0, cruise=(0, 0, 0)):
    """Rows as under FULL. The wander is within 0.15 m."""
    rate, phase = np.random.default_rng(seed).uniform([[0.4], [0]], [[1.2], [6]], (2, 3))
    angle = np.outer(t, rate) + phase
    place, speed = 0.15 * np.sin(angle) + np.outer(t, cruise), 0.15 * rate * np.cos(angle) + cruise
    return np.c_[t, np.sin(3 * angle), place, speed]


@pytest.fixture
def read(tmp_path):
    def read(content, *window, reader=uw.read_flight_track, **options):
        file = tmp_path / "flight"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            found = reader(file, *window, **options)
        return found, " ".join(str(each.message) for each in warned)

    return read


def miss_m(track, rows):
    return np.abs(track.position_at(rows[:, 0] - rows[0, 0]) - rows[:, 4:7] + rows[0, 4:7]).max()


def tlog(rows, placed):
    attitude = np.c_[rows[:, 0], np.radians(rows[:, 1:4]), 0 * rows[:, 1:4]]
    return telemetry_of(attitude=attitude, local_position_ned=rows[placed][:, [0, *range(4, 10)]])


def test_the_track_stands_still_before_the_first_position_and_after_the_last(read):
    track, said = read(tlog(flight(), abs(T - 35) < 10))
    assert "known only from 25.1 to 44.9 s" in said and "spline" not in said
    for times in (np.linspace(0, 24, 999), np.linspace(46, 60, 999)):
        assert np.ptp(track.position_at(times), axis=0).max() < 0.002


@pytest.mark.parametrize("seed", range(8))
def test_no_gap_makes_the_track_swing(seed, read):
    rng = np.random.default_rng(seed)
    steps = np.full(400, 0.1)
    steps[rng.integers(1, 400, 4)] = 10 ** rng.uniform(0, 2.8, 4)
    times, cruise = np.cumsum(steps) - 0.1, rng.uniform(-8, 8, 3) * (seed % 2)
    columns = 7 if seed & 2 else 10
    content = table(flight(times, seed, cruise)[:, :columns], ",".join(FULL.split(",")[:columns]))
    track, said = read(content)
    assert "gaps in the position" in said and "spline" not in said and "reset" not in said
    assert miss_m(track, flight(np.linspace(0, times[-1], 9999), seed, cruise)) < 0.5


def test_a_window_may_start_in_a_gap(read):
    rows = flight(np.arange(1501) / 10, cruise=(5, 0, 0))
    track, _ = read(tlog(rows, abs(rows[:, 0] - 70) > 50), 70)
    assert miss_m(track, rows[700:]) < 0.5


@pytest.mark.parametrize("columns", [7, 10])
@pytest.mark.parametrize("first", [1, 4], ids=["all", "position"])
def test_frozen_rows_are_a_gap(first, columns, read):
    rows = flight(cruise=(4, 3, 0))
    rows[220:340, first:] = rows[220, first:]
    content = table(rows[:, :columns], ",".join(FULL.split(",")[:columns]))
    track, said = read(content)
    assert "position is frozen" in said and "12 s, at 22 s" in said and "reset" not in said
    assert miss_m(track, flight(cruise=(4, 3, 0))) < 0.4
    assert len(read(content, reader=uw.read_flight_log)[0].time_s) == 601 - 119 * (first == 1)


def test_a_uav_that_stands_still_is_not_frozen(read):
    north = 5 * (T.clip(0, 20) + T.clip(40) - 40)
    track, said = read(table(np.c_[T, north, 0 * T, 0 * T][::10], "time_s,north,east,down"))
    assert "frozen" not in said and track.position_at(T[::10])[:, 0] == pytest.approx(north[::10])


def test_rounded_angles_that_repeat_are_samples(read):
    rows = flight(T / 10)[:, :4]
    rows[:, 1:] = rows[:, 1:].round(1)
    log, said = read(table(rows, FULL[:33]), reader=uw.read_flight_log)
    assert len(log.time_s) == 601 and not said


@pytest.mark.parametrize("seed", range(6))
def test_polled_rows_give_their_source(seed, read):
    """4 Hz, read at 30 Hz by a script that stalls."""
    rng = np.random.default_rng(seed)
    polls = np.cumsum(np.where(rng.random(1200) < 0.03, 0.3, 1 / 30))
    source = flight(np.arange(400) / 4, seed, (8, 5, 0))
    rows = source[np.searchsorted(source[:, 0] + rng.uniform(0, 0.02, 400), polls).clip(1) - 1]
    content = table(np.c_[polls, rows[:, 1:]], FULL)
    log, said = read(content, reader=uw.read_flight_log)
    assert "a 4 Hz log" in said and "jumps" not in said
    assert np.abs((log.time_s * 4 + 0.5) % 1 - 0.5).max() / 4 < 0.025
    track, said = read(content)
    speeds = np.linalg.norm(track.velocity_at(np.arange(0, track.duration_s, 0.01)), axis=1)
    assert not said and speeds == pytest.approx(9.43, rel=0.05)
    assert track.duration_s == log.time_s[-1]


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("old", [False, True])
def test_the_primary_core_is_followed(old, text, read):
    rows, late = flight(), T >= 8
    lost = rows[:, 4:] + flight(seed=1)[:, 4:] * 4 * np.c_[(T - 8).clip(0, 1)]
    first, second = np.c_[T, 0 * T, lost], np.c_[T, 1 + 0 * T, rows[:, 4:] + [0.2, 0, 0, 0, 0, 0]]
    states = {"XKF1": (STATE, np.vstack([first, second]))}
    if old:
        states = {"XKF1": (STATE, first), "XKF6": (STATE, second * [1, 0, *[1] * 6])}
    status = ("TimeUS,PI", np.c_[T, late])
    track, _ = read(dataflash_of(text, ATT=(ATT, rows[:, :4]), **states, XKF4=status))
    assert miss_m(track, rows) < 0.005


def test_the_bias_is_that_of_the_core_in_the_window(read):
    rows = flight()
    cores = np.vstack(
        [np.c_[T, k + 0 * T, rows[:, 4:7], rows[:, 7:] + 0.3 - k / 4] for k in (0, 1)]
    )
    status = ("TimeUS,PI", np.c_[T, T >= 8])
    content = dataflash_of(ATT=(ATT, rows[:, :4]), XKF1=(STATE, cores), XKF4=status)
    hover, _ = read(content, uw.Scenario(num_scatterers=0), 9, reader=uw.fit_hover)
    assert hover.velocity_bias_mps == pytest.approx([0.05] * 3, abs=0.002)


def test_the_estimator_that_steered_is_used(read):
    rows, other = flight(), flight(seed=1)
    states = {n: (STATE, np.c_[T, 0 * T, r[:, 4:]]) for n, r in (("NKF1", rows), ("XKF1", other))}
    choice = (
        b"FMT, 64, 31, PARM, QNf, TimeUS,Name,Value\nPARM, 1, A, 3\nPARM, 2, AHRS_EKF_TYPE, 2\n"
    )
    track, said = read(dataflash_of(True, ATT=(ATT, rows[:, :4]), **states) + choice)
    assert miss_m(track, rows) < 0.005 and not said


@pytest.mark.parametrize("seed", range(3))
def test_a_velocity_with_the_other_sign_is_reversed(seed, read):
    rows = flight(seed=seed)
    track, said = read(tlog(rows * [*[1] * 9, -1], T >= 0))
    assert "velocity down opposes" in said and miss_m(track, rows) < 0.005


@pytest.mark.parametrize("factor", [3.6, 100, 0.01, -3])
def test_a_velocity_in_another_unit_is_named_and_left_out(factor, read):
    rows = flight(cruise=(0, 6, 0))
    track, said = read(table(rows * [*[1] * 8, factor, 1], FULL))
    assert f"'ve' is {factor:.2g} times" in said and miss_m(track, rows) < 0.005


def test_a_minus_reverses_a_column(read):
    rows = flight()
    signs = {"down": "-down", "v_down": "-vd"}
    track, said = read(table(rows * [*[1] * 6, -1, 1, 1, -1], FULL), columns=signs)
    assert not said and miss_m(track, rows) < 0.005


@pytest.mark.parametrize("seed", range(6))
def test_bias_noise_and_late_positions_give_no_warning(seed, read):
    rng, cruise = np.random.default_rng(seed), (8 * (seed % 2), 0, 0)
    rows = flight(seed=seed, cruise=cruise)
    rows[:, 4:7] = flight(T - 0.1 * (rng.random(601) < 0.05), seed, cruise)[:, 4:7]
    rows[:, 4:] += rng.normal(0, 0.02, (601, 6)) + np.r_[0, 0, 0, rng.uniform(-0.2, 0.2, 3)]
    assert not read(table(rows, FULL))[1]


@pytest.mark.parametrize(
    ("name", "spans_m"),
    [
        ("ardupilot_log171_first205s.bin", (79, 30, 13)),
        ("measured/sik_copter.tlog", (42, 47, 14)),
        ("measured/edgetx_wing.csv", (590, 798, 124)),
    ],
)
def test_whole_real_flights(name, spans_m, read):
    track, said = read(public_file(name).read_bytes())
    places = track.position_at(np.arange(0, track.duration_s, 0.05))
    assert np.ptp(places, axis=0) == pytest.approx(spans_m, rel=0.05)
    assert "units" not in said and "spline" not in said
