"""An airframe's attitude, against the balance of forces and against real flights."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import _parser
from gnuradio.uavwobble._cli.options import scenario_from
from gnuradio.uavwobble._model.pose.course import Course, FlightPlan, live_lean
from reference import C, brute_acf, error_db, ones, public_file
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

G = np.array([0, 0, 9.81])
WIND = (3.0, -4.0, 0.0)
CIRCLE = uw.Track.circle((0, 0, -50), 30, 15, face="travel")
CORNERS = uw.Track.waypoints([(0, 0, -50), (60, 0, -50), (60, 90, -70), (60, 0, -70)], 15)


def flown(scenario, seconds, rate=1000, seed=0):
    truth = uw.Channel(scenario, rate, seed).process_with_truth(ones(seconds * rate))
    angles = np.transpose([truth.yaw_rad, truth.pitch_rad, truth.roll_rad])
    return np.arange(len(angles)) / rate, Rotation.from_euler("ZYX", angles), truth


def steady(track=None, airframe=None, **more):
    return uw.Scenario(1e7, uw.Still(), track=track, airframe=airframe or uw.Airframe(), **more)


def motion(track, times):
    before, after = track.velocity_at(times - 1e-4), track.velocity_at(times + 1e-4)
    return (before + after) / 2, (after - before) / 2e-4


def apart_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1)))


@pytest.mark.parametrize("kind", ["multirotor", "fixed_wing"])
def test_a_circle_is_flown_at_its_bank(kind):
    truth = flown(steady(CIRCLE, uw.Airframe(kind, drag_per_s=0)), 14)[2]
    assert np.degrees(truth.roll_rad) == pytest.approx(37.4, abs=0.1)  # atan(v^2 / r g)
    assert np.degrees(truth.pitch_rad) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("face", ["north", "travel"])
def test_a_multirotors_thrust_balances_drag_and_gravity(face):
    track = uw.Track.circle((0, 0, -50), 40, 12, False, face)
    times, turn, truth = flown(steady(track, uw.Airframe(wind_mps=WIND)), 25)
    velocity, acceleration = motion(track, times)
    thrust = acceleration + 0.15 * (velocity - WIND) - G
    assert apart_deg(turn.apply([0, 0, -1]), thrust).max() < 0.05
    nose = velocity[:, 0] + 1j * velocity[:, 1] if face == "travel" else 1
    assert np.abs(np.angle(np.exp(1j * truth.yaw_rad) / nose)).max() < 1e-3


@pytest.mark.parametrize("carried", [(0, 0, -3), (40, 0, 0)])
def test_a_wing_points_into_the_air_and_does_not_slip(carried):
    scenario = steady(CIRCLE, uw.Airframe("fixed_wing", wind_mps=WIND), velocity_mps=carried)
    times, turn, _ = flown(scenario, 14)
    velocity, acceleration = motion(CIRCLE, times)
    assert apart_deg(turn.apply([1, 0, 0]), velocity + carried - WIND).max() < 0.15
    assert apart_deg(turn.apply([0, 1, 0]), acceleration - G) == pytest.approx(90, abs=0.15)


def test_a_hover_leans_into_the_wind_and_follows_a_new_velocity():
    channel = uw.Channel(steady(airframe=uw.Airframe(wind_mps=(-10, 0, 0))), 1000)
    tilt = math.degrees(math.atan(1.5 / 9.81))
    assert channel.state()["attitude_deg"] == pytest.approx((0, -tilt, 0))
    channel.update(velocity_mps=(-10, 10, 0))
    assert channel.state()["attitude_deg"] == pytest.approx((tilt, 0, 0), abs=1e-9)
    channel.update(airframe="Fixed wing")
    assert channel.state()["attitude_deg"] == pytest.approx((0, 0, 90), abs=1e-9)
    channel.update(airframe="none")
    assert channel.state()["attitude_deg"] == (0, 0, 0)


@pytest.mark.parametrize("kind", ["multirotor", "fixed_wing"])
@pytest.mark.parametrize("wind", [(0, 0, 0), (6, 0, 0)])
def test_starts_corners_reversals_and_stops_are_smooth(kind, wind):
    _, turn, truth = flown(steady(CORNERS, uw.Airframe(kind, wind_mps=wind)), 20)
    assert np.degrees((turn[:-1].inv() * turn[1:]).magnitude()).max() < 0.4  # in a millisecond
    drag_deg = math.degrees(math.atan(0.15 * (15 - wind[0]) / 9.81)) * (kind == "multirotor")
    assert np.degrees(truth.pitch_rad[:500]) == pytest.approx(-drag_deg, abs=1e-6)


@pytest.mark.parametrize("kind", ["multirotor", "fixed_wing"])
def test_a_fall_and_a_dead_stop_do_not_turn_it_over(kind):
    times = np.linspace(0, 2, 21)
    track = uw.Track(times, np.c_[20 * times, 0 * times, 10 * times**2])
    _, turn, truth = flown(steady(track, uw.Airframe(kind)), 3)
    assert turn.apply([0, 0, 1])[:, 2].min() > 0 and np.isfinite(truth.signal).all()


def test_wobble_turns_the_leaning_airframe_further():
    arm, rate = (0.3, 0.1, 0.2), 200_000
    antenna, station = uw.Antenna(arm), uw.Ground((20, -30, -2))
    level = uw.Scenario(6e9, uw.Gaussian((5, 5, 5)), k_factor=math.inf, antenna=antenna)
    leaning = {"track": CORNERS, "airframe": uw.Airframe(wind_mps=WIND), "drift": None}
    scenario = replace(level, ground=station, **leaning)
    channel = uw.Channel(scenario, rate, 3)
    channel.update(flight_time_s=1.5)  # the first corner begins
    times, found = 1.5 + np.arange(0, rate, 199) / rate, channel.process(ones(rate))[::199]
    wobble = flown(level, 2.5, rate // 2, 3)[2]
    angles = [np.interp(times * rate / 2, np.arange(len(a)), a) for a in wobble[2:5]]
    lean = Course(FlightPlan((0, 0, 0), track=CORNERS, airframe=scenario.airframe)).lean(times)
    turn = Rotation.from_quat(np.roll(lean, -1, axis=1))
    turn = turn * Rotation.from_euler("ZYX", np.transpose([angles[2], angles[0], angles[1]]))
    way_m = np.linalg.norm(CORNERS.position_at(times) + turn.apply(arm) - (20, -30, -2), axis=1)
    wanted = np.exp(1j * (channel.rays().phase_rad[0] - math.tau * 6e9 / C * way_m))
    assert error_db(found, wanted) < -50


def test_theory_sees_the_lean():
    wobble, airframe = uw.Sinusoidal(amplitude_deg=8, freq_hz=10), uw.Airframe(drag_per_s=1)
    level = uw.Scenario(wobble=wobble, k_factor=math.inf, velocity_mps=(-8, 0, 0), los_aod_deg=50)
    scenario, lags = replace(level, airframe=airframe), np.arange(0, 500, 20)
    measured = brute_acf(uw.Channel(scenario, 1e4).process(ones(100_000)), 500)[lags]
    assert uw.theory.flight_acf(scenario, lags / 1e4) == pytest.approx(measured, abs=0.01)
    assert np.abs(uw.theory.flight_acf(level, lags / 1e4) - measured).max() > 0.3


def test_a_log_brings_its_own_attitude():
    log = uw.Recorded([0, 1, 2], 5, -3, 40)
    with pytest.warns(UserWarning, match="a log brings its own attitude"):
        scenario = uw.Scenario(1e7, log, velocity_mps=(9, 0, 0), airframe=uw.Airframe())
    assert uw.Channel(scenario, 1000).state()["attitude_deg"] == pytest.approx((5, -3, 40))
    with pytest.raises(ValueError, match="Wiener wobble cannot have an airframe"):
        uw.Scenario(wobble=uw.Wiener(), airframe=uw.Airframe())


def test_a_live_wing_banks_and_keeps_its_heading_when_it_stops():
    lean = live_lean(uw.Airframe("fixed_wing"))
    turns = [lean((0, 15, 0), (-7.5, 0, 0)), lean((0, 0, 0), (0, 0, 0))]
    angles = Rotation.from_quat(np.roll(turns, -1, axis=1)).as_euler("ZYX", degrees=True)
    assert angles == pytest.approx(np.array([[90, 0, 37.4], [90, 0, 0]]), abs=0.01)


def test_flags_and_files_give_an_airframe(tmp_path):
    flags = [
        "theory",
        "--airframe",
        "fixed-wing",
        "--airframe-wind",
        "3,-4,0",
        "--airframe-drag",
        "0.2",
    ]
    scenario = scenario_from(_parser("theory").parse_args(flags))
    assert scenario.airframe == uw.Airframe("fixed_wing", 0.2, WIND)
    uw.save_scenario(scenario, tmp_path / "a.yaml")
    assert uw.load_scenario(tmp_path / "a.yaml") == scenario


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("measured/aerpaw_40m_fs10MHz.csv", ()),
        ("measured/aerpaw_40m_fs20MHz.csv", ()),
        ("measured/aerpaw_100m_fs20MHz.csv", ()),
        ("ardupilot_log171_first205s.bin", (80, 204)),
    ],
)
def test_a_real_multirotors_tilt(name, window):
    """Drag and wind are fitted. Both sides are smoothed by a Gaussian of SD 1 s."""
    file = public_file(name)
    track, log = uw.read_flight_track(file, *window), uw.read_flight_log(file, *window)
    times = np.arange(0, track.duration_s, 0.1)
    logged = Rotation.from_euler("ZYX", np.transpose(log.attitude_at(times)[::-1]))

    def downs(drag, north, east):
        plan = FlightPlan(
            (0, 0, 0), track=track, airframe=uw.Airframe("multirotor", drag, (north, east, 0))
        )
        ours = Rotation.from_quat(np.roll(Course(plan).lean(times), -1, axis=1))
        return [gaussian_filter1d(turn.apply([0, 0, 1]), 10, axis=0) for turn in (ours, logged)]

    bounds = [0, -30, -30], [1, 30, 30]
    fit = least_squares(lambda x: np.subtract(*downs(*x)).ravel(), [0.15, 0, 0], bounds=bounds)
    ours, theirs = downs(*fit.x)
    error, tilt = (np.sqrt(np.mean(apart_deg(x, theirs) ** 2)) for x in (ours, G[None]))
    print(f"{name}: drag and wind {fit.x.round(2)}, tilt {tilt:.2f}, error {error:.2f} deg")
    assert error < 1.5 and tilt > 3
