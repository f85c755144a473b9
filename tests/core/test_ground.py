"""A ground station's geometry, against plain float64 spherical waves."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import C, error_db, first_fall, in_pieces, noise, ones
from scipy.spatial.transform import Rotation

MAST = np.array([0, 0, -25.0])
START, VELOCITY = np.array([-30.0, 20, -60]), np.array([20.0, 0, 0])
GROUND = uw.Ground(tuple(MAST))


def fly_by(carrier_hz=6e9, wobble=None, **more):
    more = {"uav_position_m": START, "velocity_mps": VELOCITY, "ground": GROUND} | more
    return uw.Scenario(carrier_hz, wobble or uw.Still(), **more)


def scatterer_places(rays, start=START):
    """Where the rays of the start come down to the station's height."""
    aod, azimuth = rays.aod_rad[1:], rays.azimuth_rad[1:]
    unit = np.array([np.sin(aod) * np.cos(azimuth), np.sin(aod) * np.sin(azimuth), np.cos(aod)]).T
    return start + unit * ((MAST[2] - start[2]) / unit[:, 2:])


def lengths(place, points, station=MAST):
    """Of the direct way, and of the way by each point: (rays, times)."""
    by_points = np.linalg.norm(place[None] - points[:, None], axis=2)
    by_points += np.linalg.norm(points - station, axis=1)[:, None]
    return np.vstack([np.linalg.norm(place - station, axis=1), by_points])


def waves(rays, length, carrier_hz):
    phases = rays.phase_rad[: len(length), None] - 2 * np.pi * carrier_hz / C * length
    return np.sqrt(rays.power[: len(length), None]) * np.exp(1j * phases)


@pytest.mark.parametrize("hours", [0, 1])
@pytest.mark.parametrize("carrier_hz", [2.4e9, 28e9])
def test_a_fly_by_is_a_sum_of_spherical_waves(carrier_hz, hours):
    rate, count, arm = 4e6, 100_000, (0.2, 0.1, 0.1)
    offset = np.array([0.3, -0.2, 0.1])
    ground = uw.Ground(tuple(MAST), uw.Antenna(tuple(offset)))
    track = uw.Track.circle((100, 0, -60), 120, 20)
    more = {"uav_position_m": (0, 0, 0), "velocity_mps": (0, 0, 0), "track": track}
    scenario = fly_by(
        carrier_hz,
        uw.Gaussian(),
        antenna=uw.Antenna(arm),
        ground=ground,
        path_loss=uw.PathLoss("free_space"),
        drift=None,
        **more,
    )
    channel = uw.Channel(scenario, rate, 4)
    points = scatterer_places(channel.rays(), np.array([220.0, 0, -60]))
    assert np.linalg.norm(points - MAST, axis=1).max() <= 50
    first = round((3600 * hours + 17) * rate)
    channel._mixer.skip(first)
    truth = channel.process_with_truth(ones(count))
    angle = (first + np.arange(count)) / rate * 20 / 120
    centre = np.array([100 + 120 * np.cos(angle), 120 * np.sin(angle), -60 + 0 * angle]).T
    turn = Rotation.from_euler(
        "ZYX", np.transpose([truth.yaw_rad, truth.pitch_rad, truth.roll_rad])
    )
    length = lengths(centre + turn.apply(arm), points, MAST + offset)
    free_space = C / carrier_hz / (4 * np.pi * length[0])
    wanted = waves(channel.rays(), length, carrier_hz).sum(axis=0) * free_space
    assert error_db(truth.signal, wanted) < -60
    assert channel.latency == 0


def test_wiener_wobble_lifts_each_ray_by_its_direction():
    scenario, rate = fly_by(wobble=uw.Wiener()), 1e6
    channel = uw.Channel(scenario, rate, 2)
    points, truth = scatterer_places(channel.rays()), channel.process_with_truth(ones(50_000))
    place = START + np.array([0.4, 0, 0]) + np.outer(np.arange(50_000) / rate, VELOCITY)
    sight = np.vstack([MAST, points])[:, None] - place
    lift = 0.4 * truth.pitch_rad * sight[:, :, 2] / np.linalg.norm(sight, axis=2)
    wanted = waves(channel.rays(), lengths(place, points) + lift, 6e9).sum(axis=0)
    assert error_db(truth.signal, wanted) < -60


def test_patterns_at_both_ends_follow_the_flight():
    axis = np.array([-np.cos(0.1), 0, np.sin(0.1)])  # south, and tilted down
    ground = uw.Ground(tuple(MAST), uw.Antenna(pattern="sector", axis=tuple(axis)))
    ideal = uw.Antenna((0, 0, 0), "dipole", gain_dbi=0, null_floor_db=None)
    scenario = fly_by(ground=ground, k_factor=np.inf, antenna=ideal)
    times = np.linspace(0, 8, 60)
    sight = START + np.outer(times, VELOCITY) - MAST
    sight /= np.linalg.norm(sight, axis=1)[:, None]
    local = Rotation.from_euler("ZYX", [np.pi, -0.1, 0]).inv().apply(sight)
    zenith, azimuth = np.degrees([np.arccos(-local[:, 2]), np.arctan2(local[:, 1], local[:, 0])])
    cuts = np.minimum(30, 12 * ((zenith - 90) / 65) ** 2) + np.minimum(30, 12 * (azimuth / 65) ** 2)
    dipole = np.cos(np.pi / 2 * sight[:, 2]) / np.sqrt(1 - sight[:, 2] ** 2)
    wanted = 8 - np.minimum(30, cuts) + 20 * np.log10(dipole)
    found = 20 * np.log10(np.abs(uw.paths(scenario, times).gains[:, 0]))
    assert found == pytest.approx(wanted, abs=1e-3) and np.ptp(wanted) > 20
    assert uw.theory.link_budget(scenario, times).gain_db == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])
def test_the_mirror_ray(polarisation):
    ground = uw.Ground(tuple(MAST), reflection="medium_dry", polarisation=polarisation)
    scenario = fly_by(2e9, ground=ground, antenna_offset_m=0)
    times = np.linspace(0, 200, 50)
    gains, delays = uw.paths(scenario, times)
    place = START + np.outer(times, VELOCITY)
    level = np.hypot(place[:, 0], place[:, 1])
    direct, mirrored, grazing = np.hypot(level, 35), np.hypot(level, 85), np.arctan(85 / level)
    epsilon = 15 * 2**-0.1 - 1j * 0.035 * 2**1.63 / (2 * np.pi * 2e9 * 8.854187817e-12)
    root = np.sqrt(epsilon - np.cos(grazing) ** 2)
    incident = np.sin(grazing) * (epsilon if polarisation == "vertical" else 1)
    wanted = (incident - root) / (incident + root) * direct / mirrored
    wanted *= np.exp(-2j * np.pi * 2e9 / C * (mirrored - direct))
    assert error_db(gains[:, -1] / gains[:, 0], wanted) < -100
    assert delays[:, -1] == pytest.approx((mirrored - direct) / C, abs=1e-15)
    assert not delays[:, :-1].any()


def test_moving_delays_in_a_stream():
    """Scatterers' detours, the mirror ray and d/c, which crosses samples here."""
    rate, count, carrier_hz = 100e6, 2_000_000, 3.5e9
    ground = uw.Ground(tuple(MAST), reflection="metal", propagation_delay=True)
    start, velocity = np.array([100.0, 20, -60]), np.array([300.0, 0, 0])
    more = {"uav_position_m": start, "velocity_mps": velocity, "antenna_offset_m": 0}
    scenario = fly_by(carrier_hz, ground=ground, delay_spread_s=5e-8, num_scatterers=5, **more)
    channel, samples = uw.Channel(scenario, rate, 1, latency_samples=9), np.arange(count)
    tone = 0.31
    x = np.exp(2j * np.pi * tone * samples).astype(np.complex64)
    found = in_pieces(channel.process, x, [300_001, 5])
    picked = samples[2000::37]
    place = start + np.outer(picked / rate, velocity)
    rays = channel.rays()
    length = lengths(place, scatterer_places(rays, start)[:-1])
    assert np.ptp(length[0]) / C * rate > 1.5
    assert (length[1:, 0] - length[0, 0]) / C == pytest.approx(rays.delay_s[1:-1], abs=1e-10)
    mirrored = np.linalg.norm(place - MAST * (1, 1, -1), axis=1)
    gains = uw.paths(scenario, picked / rate, 1).gains.T
    assert error_db(gains[:-1], waves(rays, length, carrier_hz)) < -100
    late = picked - 9 - np.vstack([length, mirrored]) / C * rate
    wanted = (gains * np.exp(2j * np.pi * tone * late)).sum(axis=0)
    assert error_db(found[picked], wanted) < -50
    # Doppler and held taps give steps of up to 0.003, and a delay that jumped by a sample about 1.
    assert np.abs(np.diff(found[2000:] / x[2000:])).max() < 0.004


def test_k_and_the_delay_spread_keep_their_meaning():
    scenario = fly_by(k_factor=3, delay_spread_s=2e-7, num_scatterers=4096)
    gains, delays = (row[0] for row in uw.paths(scenario, 0.0))
    power = np.abs(gains) ** 2
    assert power.sum() == pytest.approx(1, 1e-5) and power[0] == pytest.approx(0.75, 1e-5)
    spread = np.sqrt(power @ delays**2 - (power @ delays) ** 2)
    assert spread == pytest.approx(2e-7, rel=4 * np.sqrt(2 / 4096))
    delays, power = uw.theory.delay_profile(scenario)
    assert np.sqrt(power @ delays**2 - (power @ delays) ** 2) == pytest.approx(2e-7, rel=0.03)


def test_given_scatterers_lie_where_their_angle_and_delay_say():
    given = [uw.Scatterer(60, 45, 3e-7), uw.Scatterer(30, -90, power_db=-3), uw.Scatterer(120)]
    scenario = fly_by(scatterers=given, antenna_offset_m=0)
    rays = uw.Channel(scenario, 1e6).rays()
    assert np.degrees([rays.aod_rad[1:], rays.azimuth_rad[1:]]) == pytest.approx(
        np.array([[60, 30, 120], [45, -90, 0]])
    )
    assert uw.paths(scenario, 0.0).delays_s[0] == pytest.approx([0, 3e-7, 0, 0], abs=1e-15)


@pytest.mark.parametrize(
    "more",
    [
        {"k_factor": 0.3},
        {"k_factor": 0.3, "wobble": uw.Sinusoidal(), "antenna": uw.Antenna(None, "dipole")},
        {"wobble": uw.Wiener(), "drift": uw.Drift()},
        {"profile": "tdl_a", "delay_spread_s": 1e-7, "num_scatterers": 4},
    ],
    ids=["scatterers", "dipole", "wiener", "tdl"],
)
def test_theory_at_an_instant_is_the_mean_over_draws(more):
    scenario, t, draws = fly_by(**more), 0.02, 400
    lags = np.linspace(0, 2 * uw.theory.coherence_time(scenario, t=t), 7)
    # The paths' phases are independent, so their cross terms are left out.
    gains = [uw.paths(scenario, t + lags, seed, samp_rate=1e5).gains for seed in range(draws)]
    mean = np.einsum("dp,dlp->l", np.array(gains)[:, 0], np.conj(gains))
    assert np.abs(mean / mean[0] - uw.theory.acf(scenario, lags, t)).max() < 3 / np.sqrt(draws)


def test_the_time_average_along_a_track():
    track = uw.Track.waypoints([(-150, 30, -60), (150, 30, -60)], 15)
    more = {"uav_position_m": (0, 0, 0), "velocity_mps": (0, 0, 0), "path_loss": uw.PathLoss()}
    scenario, rate = fly_by(1e9, uw.Gaussian(), track=track, **more), 2e4
    stream = uw.Channel(scenario, rate, 3).process(ones(track.duration_s * rate)).astype(complex)
    acf = np.array([np.vdot(stream[k:], stream[: len(stream) - k]) for k in range(300)])
    wanted = first_fall(np.arange(300) / rate, acf / acf[0])
    assert uw.theory.flight_coherence_time(scenario, seed=3) == pytest.approx(wanted, rel=0.03)
    with pytest.raises(ValueError, match="no time average"):
        uw.theory.flight_coherence_time(fly_by())


@pytest.mark.parametrize(
    "change",
    [
        {"uav_position_m": (200, 0, -90)},
        {"track": uw.Track.circle((0, 0, -20), 50, 10)},
        {"ground": uw.Ground((40, 0, -10))},
        {"drift": uw.Drift()},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_live_change_of_place_ramps(change):
    rate, scenario = 1e6, fly_by(k_factor=np.inf, path_loss=uw.PathLoss())
    channel = uw.Channel(scenario, rate)
    before = channel.process(ones(20_000))
    channel.update(**change)
    after = channel.process(ones(30_000))
    both = np.concatenate([before, after])
    assert np.abs(np.diff(both) / both[1:]).max() < 0.01  # Doppler alone gives up to 0.004
    if "uav_position_m" in change:  # that is where the UAV is at the change
        change = {"uav_position_m": change["uav_position_m"] - 0.02 * VELOCITY}
    fresh = uw.Channel(replace(scenario, **change), rate).process(ones(50_000))
    assert error_db(after[10_000:], fresh[30_000:]) < -60


def test_everything_at_once_is_the_same_however_it_is_cut():
    ground = uw.Ground(tuple(MAST), uw.Antenna((0, 1, 0), "sector", (-1, 0, 0)), "wet", True)
    loss = uw.PathLoss("uma_av", None, True)
    scenario = fly_by(2e9, ground=ground, path_loss=loss, profile="uma_av", drift=uw.Drift())
    x = noise(60_000)
    whole = uw.Channel(scenario, 8e6, latency_samples=9).process(x)
    cut = in_pieces(uw.Channel(scenario, 8e6, latency_samples=9).process, x, [1, 7919])
    assert np.array_equal(whole, cut) and np.isfinite(whole).all() and whole.any()


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: fly_by(uav_position_m=(0, 0, 100)), "below the ground at t = 0 s"),
        (
            lambda: uw.Scenario(track=uw.Track([0, 9], [(9, 0, -5), (9, 0, 7)]), ground=GROUND),
            "below",
        ),
        (lambda: uw.paths(fly_by(velocity_mps=(0, 0, 1)), [1, 61]), "below the ground at t = 61 s"),
        (lambda: uw.Ground((0, 0, 25)), "below the ground"),
        (lambda: uw.Scenario(path_loss=uw.PathLoss()), "needs a ground station"),
        (lambda: uw.Scenario(profile="rma_av"), "needs a ground station"),
        (lambda: uw.swarm_from_positions([(0, 0, -9)], scenario=fly_by()), "its own geometry"),
    ],
)
def test_bad_geometry(make, said):
    with pytest.raises(ValueError, match=said):
        make()


def test_what_is_only_warned_of():
    with pytest.warns(UserWarning, match="wet ground hold from 1 to 10 GHz"):
        uw.paths(fly_by(28e9, ground=uw.Ground(reflection="wet")), 0)
    with pytest.warns(UserWarning, match="If you mean 3500 MHz"):
        uw.Scenario(3500)
    with pytest.warns(UserWarning, match="not valid: the UAV is below the ground at t = 1") as said:
        samples = uw.Channel(fly_by(1e8, velocity_mps=(0, 0, 60)), 1e4).process(ones(100_000))
    assert len(said) == 1 and np.isfinite(samples).all()
