"""A station that is a car or another UAV, against float64 spherical waves and drawn flights."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import _parser
from gnuradio.uavwobble._cli.options import scenario_from
from reference import C, brute_acf, error_db, in_pieces, noise, ones
from scipy.spatial.transform import Rotation

#: Centre, radius and speed, which is negative against the clock.
NEAR, FAR = ((0, 0, -60), 40, 12), ((150, 80, -90), 30, -15)
ARM, OTHER_ARM = (0.3, 0.1, 0.1), (-0.2, 0.2, 0.1)


def circle(centre, radius, speed):
    return uw.Track.circle(centre, radius, abs(speed), speed > 0, face="travel")


def on_circle(centre, radius, speed, arm, times, banks=False):
    """An antenna's place, and the airframe's rotation."""
    angle = speed / radius * times
    bank = math.atan(speed * abs(speed) / radius / 9.81) * banks + 0 * times
    turn = Rotation.from_euler("ZYX", np.c_[angle + np.sign(speed) * np.pi / 2, 0 * times, bank])
    place = centre + radius * np.c_[np.cos(angle), np.sin(angle), 0 * times]
    return place + turn.apply(arm), turn


def air_to_air(carrier_hz=6e9, station=None, **more):
    station = {"antenna": uw.Antenna(OTHER_ARM), "track": circle(*FAR)} | (station or {})
    station["scatter_height_m"], more["airframe"] = 1e3, more.get("airframe")
    more = {"wobble": uw.Still(), "antenna": uw.Antenna(ARM), "track": circle(*NEAR)} | more
    return uw.Scenario(carrier_hz, ground=uw.Ground((0, 0, 0), **station), **more)


def scatterers_of(rays, start):
    aod, azimuth = rays.aod_rad[1:], rays.azimuth_rad[1:]
    unit = np.c_[np.sin(aod) * np.cos(azimuth), np.sin(aod) * np.sin(azimuth), np.cos(aod)]
    return start - unit * (start[2] / unit[:, 2:])


@pytest.mark.parametrize(("carrier_hz", "start_s"), [(2.4e9, 0), (28e9, 3617)])
def test_two_circling_uavs_give_spherical_waves(carrier_hz, start_s):
    rate, count = 4e6, 200_000
    scenario = air_to_air(carrier_hz, k_factor=1, path_loss=uw.PathLoss("free_space"))
    channel = uw.Channel(scenario, rate, 4)
    rays = channel.rays()
    points = scatterers_of(rays, np.array([40.0, 0, -60]))
    assert np.linalg.norm(points - (180, 80, 0), axis=1).max() <= 50  # on the ground, below it
    channel.update(flight_time_s=start_s)
    found, times = channel.process(ones(count))[::7], start_s + np.arange(0, count, 7) / rate
    uav, station = on_circle(*NEAR, ARM, times)[0], on_circle(*FAR, OTHER_ARM, times)[0]
    legs = [np.linalg.norm(end - points[:, None], axis=2) for end in (uav, station)]
    length = np.vstack([np.linalg.norm(uav - station, axis=1), sum(legs)])
    waves = np.exp(1j * (rays.phase_rad[:, None] - math.tau * carrier_hz / C * length))
    wanted = np.sqrt(rays.power) @ waves * C / carrier_hz / (4 * np.pi * length[0])
    assert error_db(found, wanted) < -55


def test_a_banking_station_turns_its_pattern_and_has_its_mirror_image():
    station = {"airframe": uw.Airframe("fixed_wing"), "reflection": "metal"}
    station["antenna"] = uw.Antenna(OTHER_ARM, [(0, 0), (180, -18)])
    scenario, times = air_to_air(2e9, station, k_factor=math.inf), np.linspace(0, 20, 300)
    gains, delays_s = uw.paths(scenario, times)
    uav, (place, turn) = on_circle(*NEAR, ARM, times)[0], on_circle(*FAR, OTHER_ARM, times, True)
    sights = [uav - place, uav * [1, 1, -1] - place]
    length = np.linalg.norm(sights, axis=2)
    off_deg = np.degrees(np.arccos((sights * turn.apply([0, 0, 1])).sum(axis=2) / length))
    wanted = 10 ** (-off_deg / 200) * length[0] / length * np.exp(-1j * math.tau * 2e9 / C * length)
    wanted *= gains[0, 0] / wanted[0, 0] / abs(gains[0, 0] / wanted[0, 0])
    assert error_db(gains, wanted.T) < -45
    assert delays_s[:, 1] == pytest.approx((length[1] - length[0]) / C, abs=1e-11)


def test_a_stations_drift_is_its_own_and_moves_its_antenna():
    hover = {"track": None, "uav_position_m": (70, 20, -50), "k_factor": math.inf}
    scenario = air_to_air(6e9, {"drift": uw.Drift(), "track": None}, drift=uw.Drift(), **hover)
    channel, found, places = uw.Channel(scenario, 2e4, 5), [], []
    for _ in range(40):
        places.append([channel.state()[key] for key in ("position_m", "station_position_m")])
        found.append(channel.process(ones(4000))[0])
    uav, station = np.moveaxis(places, 1, 0)
    wanted = np.exp(
        -1j * math.tau * 6e9 / C * np.linalg.norm(uav + ARM - station - OTHER_ARM, axis=1)
    )
    assert error_db(np.array(found), wanted * found[0] / wanted[0]) < -55
    assert min(np.ptp(way, axis=0).max() for way in (station, uav - station)) > 0.1


def test_a_log_turns_a_stations_antenna():
    times = np.linspace(0, 2, 201)
    log = uw.Recorded(times, 0, 20 * np.sin(5 * times), 30 * times)
    station = {"wobble": log, "track": None, "velocity_mps": (3, 0, -1)}
    scenario = air_to_air(6e9, station, k_factor=math.inf)
    found, times = uw.Channel(scenario, 2e5).process(ones(2e5))[::97], np.arange(0, 2e5, 97) / 2e5
    turn = Rotation.from_euler("ZY", np.c_[30 * times, 20 * np.sin(5 * times)], degrees=True)
    sight = on_circle(*NEAR, ARM, times)[0] - np.outer(times, (3, 0, -1)) - turn.apply(OTHER_ARM)
    wanted = np.exp(-1j * math.tau * 6e9 / C * np.linalg.norm(sight, axis=1))
    assert error_db(found, wanted * found[0] / wanted[0]) < -55


def test_a_relay_has_the_doppler_shift_and_delay_of_both_ends():
    relay = uw.Ground((1000, 0, -100), velocity_mps=(20, 0, 0), propagation_delay=True)
    scenario = uw.Scenario(3e9, uav_position_m=(3000, 0, -100), velocity_mps=(-9, 0, 0))
    scenario = replace(scenario, ground=relay, drift=None)
    state, budget = uw.Channel(scenario, 1e6).state(), uw.theory.link_budget(scenario, 10)
    assert (state["distance_m"], state["doppler_hz"]) == pytest.approx((2000, 290.2), abs=0.1)
    assert (budget.distance_m, budget.doppler_hz) == pytest.approx((1710, 290.2), abs=0.1)


def test_scattered_delays_count_from_the_bounce_below_the_station():
    scenario = air_to_air(delay_spread_s=2e-7, num_scatterers=2000)
    rays = uw.Channel(scenario, 1e6).rays()
    uav, station = np.array([40.0, 0, -60]), np.array([180.0, 80, -90])
    points = scatterers_of(rays, uav)
    way_m = sum(np.linalg.norm(points - end, axis=1) for end in (uav, station))
    assert rays.delay_s[1:] == pytest.approx((way_m - math.dist(uav, station)) / C, abs=2e-9)
    beyond_s = (way_m - 90 - math.dist(uav, (180, 80, 0))) / C
    mean_s = 2e-7 / math.sqrt(0.08 * 1.92)
    assert beyond_s.min() >= 0 and beyond_s.mean() == pytest.approx(mean_s, rel=0.07)


BUSY = {"wobble": uw.Gaussian((3, 3, 3)), "drift": uw.Drift(), "airframe": uw.Airframe()}


def test_everything_at_once_is_the_same_however_it_is_cut(tmp_path):
    station = BUSY | {"reflection": "wet", "antenna": uw.Antenna(ARM, "dipole")}
    scenario, x = air_to_air(2e9, station, **BUSY, delay_spread_s=1e-7), noise(60_000)
    uw.save_scenario(scenario, tmp_path / "a.yaml")
    whole = uw.Channel(scenario, 2e5).process(x)
    pieces = uw.Channel(uw.load_scenario(tmp_path / "a.yaml"), 2e5).process
    assert np.array_equal(in_pieces(pieces, x, [1, 7000, 333]), whole)


def test_a_station_is_steered_from_where_it_is_and_its_scatterers_stay():
    car = uw.Ground(velocity_mps=(10, 0, 0))
    channel = uw.Channel(uw.Scenario(1e8, uav_position_m=(0, 99, -50), ground=car), 1000)
    before = channel.rays().aod_rad
    channel.process(ones(2000))
    for velocity, place in (((0, 5, 0), (20, 5, -1.5)), ((0, 0, 0), (20, 5, -1.5))):
        channel.update(ground_velocity_mps=velocity)
        channel.process(ones(1000))
        assert channel.state()["station_position_m"] == pytest.approx(place)
        assert np.array_equal(channel.rays().aod_rad, before)


@pytest.mark.parametrize(
    "station",
    [
        {"wobble": uw.Gaussian((1.5, 1.5, 1.5), (2, 20)), "track": None},
        {"drift": uw.Drift((0.01, 0.01, 0.01), (0.45, 0.45, 0.45)), "track": None},
        {"wobble": uw.Sinusoidal(20), "antenna": uw.Antenna(OTHER_ARM, "dipole")},
    ],
    ids=["wobble", "drift", "pattern"],
)
@pytest.mark.parametrize("own", [uw.Still(), uw.Sinusoidal(2)], ids=["formula", "numeric"])
def test_theory_is_the_mean_over_draws(station, own):
    hover = {"track": None, "uav_position_m": (30, 20, -60), "k_factor": 2, "wobble": own}
    scenario, lags, draws = air_to_air(6e9, station, **hover), np.arange(6) * 0.004, 250
    gains = np.array([uw.paths(scenario, 0.01 + lags, seed).gains for seed in range(draws)])
    mean = (gains[:, :1] * gains.conj()).sum(axis=2).mean(axis=0)
    wanted = uw.theory.acf(scenario, lags, 0.01)
    assert wanted == pytest.approx(mean / mean[0], abs=0.09)  # 3 standard errors
    bare = replace(scenario, ground=replace(scenario.ground, wobble=uw.Still(), drift=None))
    assert np.abs(uw.theory.acf(bare, lags, 0.01) - wanted).max() > 0.2


@pytest.mark.parametrize(
    "station",
    [
        {"wobble": uw.Sinusoidal(20), "track": None},
        {"drift": uw.Drift((0.01, 0.01, 0.01), (0.5, 0.5, 0.5)), "track": None},
        {"track": uw.Track.circle((0, 0, 0), 1, 0.5)},
    ],
    ids=["wobble", "drift", "track"],
)
def test_theory_is_the_time_average_of_one_flight(station):
    scenario = air_to_air(6e9, station, track=None, uav_position_m=(30, 20, -60), k_factor=3)
    lags = np.arange(0, 120, 10)
    measured = brute_acf(uw.Channel(scenario, 3e3, 2).process(ones(3e3 * 8 * math.tau)), 120)[lags]
    assert uw.theory.flight_acf(scenario, lags / 3e3, 2) == pytest.approx(measured, abs=0.05)
    assert np.abs(measured).min() < 0.7


def test_flags_give_a_station_that_moves():
    flags = (
        "theory --uav-position 0,0,-50 --ground-track-centre 99,0,-70 --ground-track-radius 30 "
        "--ground-track-speed 15 --ground-wobble-rms 2,2,1 --ground-drift --ground-airframe "
        "fixed_wing --ground-velocity 1,0,0"
    )
    motion = {"wobble": uw.Gaussian((2, 2, 1)), "drift": uw.Drift(), "velocity_mps": (1, 0, 0)}
    motion |= {
        "track": uw.Track.circle((99, 0, -70), 30, 15),
        "airframe": uw.Airframe("fixed_wing"),
    }
    assert scenario_from(_parser("theory").parse_args(flags.split())).ground == uw.Ground(**motion)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: uw.Ground(wobble=uw.Wiener()), "a station cannot have Wiener wobble"),
        (lambda: air_to_air(profile="uma_av"), "uma_av is for a base station that stays"),
        (lambda: air_to_air(station={"track": circle((0, 0, 9), 5, 5)}), "station is below the"),
        (
            lambda: uw.paths(air_to_air(station={"velocity_mps": (0, 0, 1)}), [1, 91]),
            "station is below the ground at t = 91",
        ),
    ],
)
def test_what_a_station_cannot_do(make, said):
    with pytest.raises(ValueError, match=said):
        make()


def test_a_masts_path_loss_between_two_uavs_is_named():
    with pytest.warns(UserWarning, match="uma_av is for a base station on a mast"):
        air_to_air(path_loss=uw.PathLoss("uma_av"))


def test_a_wobble_that_moves_nothing_is_named():
    with pytest.warns(UserWarning, match="station's wobble changes nothing"):
        uw.Channel(uw.Scenario(ground=uw.Ground(wobble=uw.Gaussian())), 1e6)
