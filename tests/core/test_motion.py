"""Drift and tracks, against their definitions and against closed forms."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import C, brute_acf, error_db, first_fall, in_pieces, ones

LOS = {"wobble": uw.Still(), "k_factor": np.inf}
TOWARDS = {"north": (90, 0), "east": (90, 90), "down": (0, 0)}


def drift_m(drift, times, axis, seed=0, **more):
    """Read from the direct ray's phase, at a wavelength of 300 m."""
    aod, azimuth = TOWARDS[axis]
    scenario = uw.Scenario(1e6, los_aod_deg=aod, los_azimuth_deg=azimuth, drift=drift, **LOS)
    still = uw.Scenario(1e6, **LOS)
    turn = uw.paths(scenario, times, seed, **more).gains / uw.paths(still, 0, seed, **more).gains
    return np.angle(turn[:, 0]).astype(float) * C / 1e6 / (2 * np.pi)


@pytest.mark.parametrize(("index", "axis"), list(enumerate(TOWARDS)))
def test_drift_has_its_distance_and_speed(index, axis):
    drift, step = uw.Drift((0.3, 0.1, 0.05), (0.1, 0.2, 0.02)), 0.05
    place = drift_m(drift, np.arange(400_000) * step, axis)
    size, speed = drift.rms_m[index], drift.speed_rms_mps[index]
    independent = 2 * np.sqrt(3) * speed / (2 * np.pi * size) * len(place) * step
    tolerance = 4 * np.sqrt(1 / independent)
    assert np.sqrt(np.mean(place**2)) == pytest.approx(size, rel=tolerance)
    assert np.std(np.diff(place) / step) == pytest.approx(speed, rel=tolerance)


def test_axes_uavs_and_wobble_drift_independently():
    drift, times = uw.Drift((0.1,) * 3, (0.5,) * 3), np.arange(4000) * 0.2
    rows = [drift_m(drift, times, axis) for axis in TOWARDS]
    rows.append(drift_m(drift, times, "north", uav=1))
    band = (0, np.sqrt(3) * 5 / (2 * np.pi))
    flight = uw.Channel(uw.Scenario(1e6, uw.Gaussian(band_hz=band)), 50, 0)
    rows.append(flight.process_with_truth(ones(40_000)).roll_rad[::10])
    assert np.abs(np.corrcoef(rows) - np.eye(5)).max() < 4 / np.sqrt(2 * band[1] * times[-1])


def test_theory_of_drift_at_short_lags():
    scenario = uw.Scenario(60e9, los_aod_deg=70, drift=uw.Drift(), **LOS)
    speed = np.hypot(0.08 * np.sin(np.radians(70)), 0.03 * np.cos(np.radians(70)))
    wanted = np.sqrt(2 * np.log(2)) * C / (2 * np.pi * 60e9 * speed)
    assert uw.theory.coherence_time(scenario) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    "more",
    [
        {"wobble": uw.Gaussian((0.3, 0.3, 0.1))},
        {"wobble": uw.Wiener(0.01)},
        {"wobble": uw.Gaussian(), "antenna": uw.Antenna((0.1, 0, 0), "dipole"), "los_aod_deg": 70},
        {"wobble": uw.Still(), "uav_position_m": (60, 0, -40), "ground": uw.Ground()},
    ],
    ids=["gaussian", "wiener", "dipole", "ground"],
)
def test_the_stream_drifts_as_theory_says(more):
    scenario = uw.Scenario(drift=uw.Drift(speed_rms_mps=(0.2, 0.2, 0.1)), **more)
    rate, lags = 400, np.arange(120) / 400
    measured = brute_acf(uw.Channel(scenario, rate, 1).process(ones(1500 * rate)), len(lags) - 1)
    # 1,500 s hold about 1,100 independent speeds.
    wanted = first_fall(lags, measured)
    assert uw.theory.coherence_time(scenario) == pytest.approx(wanted, rel=0.09)
    assert uw.theory.flight_coherence_time(scenario, seed=1) == pytest.approx(wanted, rel=0.09)


def test_a_track_turns_each_ray_by_its_own_direction():
    track = uw.Track.circle((5, 0, -30), 20, 8, face="north")
    scenario = uw.Scenario(wobble=uw.Still(), track=track, velocity_mps=(1, 0, 0), airframe=None)
    channel, times = uw.Channel(scenario, 2e5), np.arange(200_000) / 2e5
    rays, angle = channel.rays(), 8 / 20 * times
    place = np.array([5 + 20 * np.cos(angle) + times, 20 * np.sin(angle), -30 + 0 * times])
    across = np.sin(rays.aod_rad)
    unit = np.array(
        [across * np.cos(rays.azimuth_rad), across * np.sin(rays.azimuth_rad), np.cos(rays.aod_rad)]
    )
    phases = rays.phase_rad[:, None] + 2 * np.pi * 6e9 / C * unit.T @ place
    wanted = np.sqrt(rays.power) @ np.exp(1j * phases)
    assert error_db(in_pieces(channel.process, ones(200_000), [7, 30_001]), wanted) < -60


@pytest.mark.parametrize("at_end", ["hold", "repeat"])
def test_waypoints_keep_their_speed_and_acceleration(at_end):
    points = [(0, 0, -50), (300, 0, -50), (300, 200, -80), (300, 200, -80), (0, 200, -80)]
    track, step = uw.Track.waypoints(points, 15, 4, at_end), 0.01
    times = np.arange(0, 2.5 * track.duration_s, step)
    place = track.position_at(times)
    velocity = np.diff(place, axis=0) / step
    assert np.linalg.norm(velocity, axis=1).max() == pytest.approx(15)
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() / step == pytest.approx(4, 1e-4)
    assert np.abs(velocity - track.velocity_at(times[1:] - step / 2)).max() < 4 * step
    # A right angle is cut by (change of velocity)^2 / (8 a).
    cut = np.linalg.norm(place - points[1], axis=1).min()
    assert cut == pytest.approx(2 * 15**2 / (8 * 4), rel=1e-3)
    if at_end == "hold":
        assert place[500] == pytest.approx([75, 0, -50]) and place[-1] == pytest.approx(points[-1])


def test_a_short_leg_is_flown_slowly():
    with pytest.warns(UserWarning, match="leg 2 .* too short"):
        track = uw.Track.waypoints([(0, 0, -9), (10, 0, -9), (0, 0, -9)], 30, 2)
    velocity = track.velocity_at(np.arange(0, track.duration_s + 1, 0.01))
    assert np.abs(np.diff(velocity, axis=0)).max() < 0.0201


def test_samples_are_met_and_repeat_smoothly():
    times = np.array([10, 11, 13, 14.5])
    places = np.array([(0, 0, 0), (1, 2, -1), (4, 1, -1), (6, 0, -2.0)])
    held, looped = uw.Track(times, places), uw.Track(times, places, "repeat")
    assert held.position_at([0, 1, 3, 4.5, 99]) == pytest.approx(places[[0, 1, 2, 3, 3]])
    velocity = np.diff(looped.position_at(np.arange(0, 40, 0.001)), axis=0) / 0.001
    assert np.abs(np.diff(velocity, axis=0)).max() < 0.02


@pytest.mark.parametrize("clockwise", [True, False])
def test_the_nose_follows_a_circle(clockwise):
    track = uw.Track.circle((0, 0, -30), 10, 5, clockwise, face="travel")
    scenario = uw.Scenario(1e8, uw.Still(), track=track)
    truth = uw.Channel(scenario, 1000).process_with_truth(ones(40_000))
    wanted = (np.pi / 2 + np.arange(40_000) / 2000) * (1 if clockwise else -1)
    assert np.abs(np.exp(1j * truth.yaw_rad) - np.exp(1j * wanted)).max() < 1e-5


def test_a_logs_attitude_and_track_are_averaged_together():
    times = np.arange(0, 30, 0.02)
    sway = np.sin(2 * np.pi * 0.7 * times)
    # The UAV rises as its nose dips, so that the antenna hardly moves, or the other way round.
    log = uw.Recorded(times, 0, 2 * sway, 0, "hold")
    for sign, falls in ((1, False), (-1, True)):
        track = uw.Track(times, np.outer(sign * 0.4 * np.radians(2) * sway, [0, 0, 1]))
        scenario = uw.Scenario(wobble=log, track=track, k_factor=np.inf, los_aod_deg=0)
        stream = uw.Channel(scenario, 2000).process(ones(59_000))
        wanted = first_fall(np.arange(2001) / 2000, brute_acf(stream, 2000))
        assert np.isfinite(wanted) == falls
        assert uw.theory.coherence_time(scenario) == pytest.approx(wanted, rel=0.02)
        assert uw.theory.flight_coherence_time(scenario) == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: uw.Track([0, 1, 1], np.eye(3)), "time_s must increase, but item 2"),
        (
            lambda: uw.Track([0, 1], [(0, 0, 0), (1, np.nan, 0)]),
            "position_m must be finite.*item 1",
        ),
        (lambda: uw.Track([0, 1], [(0, 0), (1, 1)]), "2 rows of .north, east, down"),
        (lambda: uw.Track([0], [(0, 0, 0)]), "at least 2"),
        (lambda: uw.Track([0, 1e-3], [(0, 0, 0), (50, 0, 0)]), "must be in seconds"),
        (lambda: uw.Track([0, 60], [(47.3977, 8.5456, -50), (47.4, 8.55, -50)]), "latitude"),
        (lambda: uw.Track.waypoints([(47.3977, 8.5456, -50), (47.4, 8.55, -80)], 9), "latitude"),
        (lambda: uw.Track.waypoints([(1, 2, -3), (1, 2, -3)], 9), "points that differ"),
        (lambda: uw.Track.circle((0, 0, -9), 0, 5), "radius_m"),
        (lambda: uw.Drift((0.1, -1, 0)), "rms_m"),
        (lambda: uw.Drift((1e-9, 0, 0), (9, 0, 0)), "too fast"),
        (
            lambda: uw.Scenario(
                wobble=uw.Wiener(), track=uw.Track.circle((0,) * 3, 9, 5, 1, "travel")
            ),
            "turns the nose",
        ),
    ],
)
def test_bad_motion(make, said):
    with pytest.raises(ValueError, match=said):
        make()


def test_doubtful_motion_is_warned_of():
    with pytest.warns(UserWarning, match="latitude"):
        uw.Track.waypoints([(47.5, 8.54, -50), (47.51, 8.55, -50)], 0.1)
    with pytest.warns(UserWarning, match="swings out"):
        uw.Track([0, 1, 2, 100], [(0, 0, 0), (10, 0, 0), (20, 0, 0), (30, 0, 0)])
    mirroring = {"ground": uw.Ground(reflection="wet"), "uav_position_m": (0, 0, -50)}
    with pytest.warns(UserWarning, match="no mirror ray"):
        uw.Scenario(profile="tdl_a", delay_spread_s=1e-7, **mirroring)


def test_a_live_position_puts_the_uav_there():
    # Straight above the station, the gain of free space tells the height.
    place = {"ground": uw.Ground((0, 0, 0)), "uav_position_m": (0, 0, -100), "k_factor": np.inf}
    more = {"velocity_mps": (0, 0, -10), "path_loss": uw.PathLoss(), "antenna_offset_m": 0}
    scenario = uw.Scenario(1e9, uw.Still(), **place, **more)
    channel = uw.Channel(scenario, 1e4)
    changes = {}, {"velocity_mps": (0, 0, -20)}, {"uav_position_m": (0, 0, -50)}
    for change, height_m in zip(changes, (110, 130, 70)):
        channel.update(**change)
        gain = abs(channel.process(ones(10_000))[-1])
        assert scenario.wavelength_m / (4 * np.pi * gain) == pytest.approx(height_m, abs=0.1)


def test_antennas_that_touch_are_named():
    ground = uw.Ground((0, 0, -2), uw.Antenna((30.4, 0, -8)))
    with pytest.warns(UserWarning, match="the two antennas come within 0.1 m"):
        assert np.isfinite(
            uw.paths(uw.Scenario(uav_position_m=(30, 0, -10), ground=ground, drift=None), 0)
        ).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "places",
    [
        [(30, 40, -50), (30.01, 40, -50)],
        [(30.123, 40.21, -50), (30.14, 40.2, -50), (30.12, 40.23, -50)],
    ],
)
def test_small_tracks_are_not_taken_for_degrees(places):
    times = np.arange(len(places))
    assert uw.Track(times, places).position_at(times) == pytest.approx(np.array(places))


@pytest.mark.filterwarnings("error")
def test_a_climb_is_not_taken_for_degrees():
    ends = np.array([(30.123, 40.21, -5), (30.123, 40.21, -90)])
    assert uw.Track.waypoints(ends, 3).position_at([0, 99]) == pytest.approx(ends)


def test_a_long_tracks_memory_grows_linearly():
    def peak(count):
        times = np.arange(count) * 0.1
        places = np.array([100 * np.cos(times / 9), 100 * np.sin(times / 9), 0 * times - 50]).T
        tracemalloc.start()
        scenario = uw.Scenario(track=uw.Track(times, places), ground=uw.Ground())
        assert np.isfinite(uw.paths(scenario, times[-1]).gains).all()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(200_000) < 11 * peak(20_000)
