"""What a user gets who types only what they know."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from reference import C, brute_acf, brute_coherence_time, ones, public_file
from scipy import special, stats

MAST, CIRCLE = uw.Ground((0, 0, -10)), uw.Track.circle((0, 200, -50), 30, 15)
#: 20 degrees from straight down.
ALOFT = (-36.4, 0, -110)


def level_db(scenario, t=0.0, seed=0):
    return 20 * np.log10(np.abs(uw.paths(scenario, t, seed).gains.sum(axis=1)))


def attitude_deg(scenario, time_s):
    channel = uw.Channel(scenario, 1e4)
    channel.update(flight_time_s=time_s)
    channel.process(ones(200))
    return np.array(channel.state()["attitude_deg"])


def test_a_hover_over_a_station_is_as_steady_as_a_real_one():
    """A quadrotor's log gives 328 ms at 6 GHz, and the paper's wobble 5.2 ms."""
    hover = uw.Scenario(6e9, uav_position_m=ALOFT, ground=MAST)
    assert 0.328 / 2.5 < uw.theory.coherence_time(hover) < 0.328 * 2.5
    gains = uw.paths(hover, np.arange(0, 400, 0.01)).gains.sum(axis=1)
    assert 0.328 / 2.5 < brute_coherence_time(gains, 100, 2) < 0.328 * 2.5
    assert uw.theory.coherence_time(uw.Scenario()) == pytest.approx(5.18e-3, rel=0.01)


def test_gaussian_wobble_has_a_real_drones_band():
    """Four real ones have half their pitch's power under 0.9 to 1.9 Hz."""
    line = uw.Scenario(1e8, uw.Gaussian(), num_scatterers=0, los_aod_deg=0)
    gains = uw.paths(line, np.arange(0, 500, 0.02)).gains[:, 0]
    power = np.abs(np.fft.rfft(np.angle(gains / gains.mean()))) ** 2
    assert 0.9 < np.searchsorted(power.cumsum(), power.sum() / 2) / 500 < 1.9


def test_a_log_brings_its_own_motion():
    log = public_file("ardupilot_log171_first205s.bin")
    track, attitude = uw.read_flight_track(log, 188, 204), uw.read_flight_log(log, 188, 204)
    whole = uw.Scenario(wobble=attitude, track=track)
    bare = uw.Scenario(
        wobble=attitude, track=replace(track, face="north"), drift=None, airframe=None
    )
    assert np.array_equal(uw.paths(whole, [1, 9]).gains, uw.paths(bare, [1, 9]).gains)
    hover = uw.Scenario(track=track)
    assert hover.wobble == uw.Gaussian() and not hover.drift
    assert max(abs(attitude_deg(hover, t)[2]) for t in range(15)) < 3  # its wander turns no nose


@pytest.mark.parametrize("placed", [{}, {"ground": MAST, "uav_position_m": ALOFT}])
def test_live_poses_bring_their_own_motion(placed):
    def held(attitude_deg, **named):
        """The gain under poses that stand still, and that of the flight that is saved."""
        channel, gains = uw.Channel(uw.Scenario(**placed, **named), 1e3), []
        for step in range(60):
            channel.set_pose(ALOFT, (0, 0, 0), attitude_deg, time_s=step / 10)
            gains.append(channel.process(ones(100)))
        again = uw.Channel(channel.live_scenario(), 1e3).process(ones(5500))
        return np.array([np.concatenate(gains)[2000:5500], again[2000:]])

    assert held((0, 0, 0)).std(axis=1).max() < 1e-4
    assert held(None) == pytest.approx(held(None, wobble=uw.Gaussian(), drift=None), abs=1e-2)
    for named in {"wobble": uw.Gaussian()}, {"drift": uw.Drift()}:
        assert held((0, 0, 0), **named).std(axis=1).min() > 0.1


def test_a_uav_on_a_track_leans_and_faces_its_travel():
    level = uw.Scenario(wobble=uw.Still(), track=CIRCLE)
    roll, pitch, yaw = attitude_deg(level, 2 * np.pi)  # half way round, flying west
    drag = np.arctan(0.15 * 15 / 9.81)
    assert yaw == pytest.approx(-90, abs=1) and pitch == pytest.approx(-np.degrees(drag), abs=0.3)
    assert roll == pytest.approx(np.degrees(np.arctan(15**2 / 30 / 9.81 * np.cos(drag))), abs=0.3)
    assert attitude_deg(uw.Scenario(track=CIRCLE), 2 * np.pi) == pytest.approx(
        [37, -13, -90], abs=4
    )


def test_a_forward_patch_sees_the_station_that_it_flies_to():
    south = uw.Track.waypoints([(900, 0, -10), (100, 0, -10)], 5)
    nose = uw.Antenna(pattern="patch", axis=(1, 0, 0))
    link = uw.Scenario(k_factor=np.inf, antenna=nose, track=south, ground=MAST)
    assert level_db(link, 20) == pytest.approx(10 * np.log10(6), abs=0.2)


def test_a_wings_mission_is_flown_as_a_wing(tmp_path):
    def item(command, latitude):
        return {
            "type": "SimpleItem",
            "command": command,
            "frame": 3,
            "params": [0] * 4 + [latitude, 8, 50],
        }

    items = [item(22, 47.002), item(16, 47.01), item(16, 47.03)]
    pitches = []
    for vehicle in (1, 2):
        mission = {"plannedHomePosition": [47, 8, 400], "vehicleType": vehicle, "items": items}
        (tmp_path / "a.plan").write_text(json.dumps({"fileType": "Plan", "mission": mission}))
        flight = uw.Scenario(wobble=uw.Still(), track=uw.read_mission(tmp_path / "a.plan", 20))
        uw.save_scenario(flight, tmp_path / "a.json")
        pitches.append(attitude_deg(uw.load_scenario(tmp_path / "a.json"), 120)[1])
    assert pitches == pytest.approx([0, -np.degrees(np.arctan(0.15 * 20 / 9.81))], abs=0.3)


def test_wiener_wobble_stays_level_and_faces_north():
    roll, _, yaw = attitude_deg(uw.Scenario(wobble=uw.Wiener(), track=CIRCLE), 3)
    assert roll == yaw == 0


def test_3gpps_loss_draws_its_line_of_sight_and_shadowing():
    """UMi-AV of TR 36.777, tables B-1 to B-3, at 2 GHz, 30 m up and 500 m out."""
    street = uw.Scenario(
        2e9, uav_position_m=(500, 0, -30), ground=MAST, path_loss=uw.PathLoss("umi_av")
    )
    lh, lr, lf = np.log10(30), np.log10(np.hypot(500, 20)), 20 * np.log10(2)
    chance = 18 / 500 + np.exp(-500 / (233.98 * lh - 0.95)) * (1 - 18 / 500)
    means = 30.9 + (22.25 - 0.5 * lh) * lr + lf, 32.4 + (43.2 - 7.6 * lh) * lr + lf
    outage = stats.norm.sf(110, means, [5 * np.exp(-0.3), 8]) @ [chance, 1 - chance]
    budgets = [uw.theory.link_budget(street, seed=seed) for seed in range(300)]
    assert np.mean([b.los for b in budgets]) == pytest.approx(chance, abs=0.07)
    assert np.mean([b.gain_db < -110 for b in budgets]) == pytest.approx(outage, abs=0.07)


@pytest.mark.parametrize("far", [{}, {"ground": MAST, "uav_position_m": (3000, 0, -60)}])
def test_tdl_taps_have_jakess_spectrum(far):
    link = uw.Scenario(3e9, profile="tdl_a", delay_spread_s=1e-7, velocity_mps=(20, 0, 0), **far)
    taps = uw.paths(link, np.arange(4000) * 2.5e-4).gains[:, 1:]
    found = np.mean([brute_acf(tap, 24) for tap in taps.T], axis=0)
    wanted = special.j0(2 * np.pi * 20 * 3e9 / C * np.arange(25) * 2.5e-4)
    assert np.abs(found - wanted).max() < 0.06


def test_tdl_taps_still_fade_in_the_papers_hover():
    assert uw.theory.coherence_time(uw.Scenario(profile="tdl_a", delay_spread_s=1e-7)) < 0.02


def between(aloft, below, **more):
    """The direct ray alone, from 200 m north of the station and at its height."""
    ends = {"uav_position_m": (200, 0, -10), "ground": replace(MAST, antenna=below)}
    return uw.Scenario(2.4e9, uw.Still(), 0, np.inf, antenna=aloft, **ends | more)


def test_dipoles_and_patches_have_their_true_gains_and_are_linear():
    dipole = uw.Antenna(pattern="dipole")
    north, south = (uw.Antenna(pattern="patch", axis=(x, 0, 0)) for x in (1, -1))
    assert level_db(between(dipole, dipole)) == pytest.approx(2 * 2.15, abs=0.03)
    assert level_db(between(south, north)) == pytest.approx(20 * np.log10(6), abs=0.03)
    slanted, crossed = (replace(dipole, mount_deg=(roll, 0, 0)) for roll in (60, 90))
    assert level_db(between(slanted, dipole)) == pytest.approx(4.3 - 6.02, abs=0.1)
    assert level_db(between(crossed, dipole)) == pytest.approx(
        4.3 - 30 + 6.02, abs=0.1
    )  # two leaks


def test_built_in_patterns_have_a_floor_which_none_removes():
    for pattern, peak_db in ("dipole", 2.15), ("patch", 7.78):
        away = uw.Antenna(pattern=pattern, axis=(1, 0, 0))
        assert level_db(between(away, None)) == pytest.approx(peak_db - 15, abs=0.03)
        ideal = between(replace(away, null_floor_db=None), None)
        assert np.abs(uw.paths(ideal, 0).gains).max() < 1e-6
    narrow = uw.Antenna(pattern="patch", axis=(1, 0, 0), exponent=99)
    assert level_db(between(narrow, None)) == pytest.approx(-7, abs=0.03)
    behind = uw.Antenna(pattern="sector", axis=(1, 0, 0))
    assert level_db(between(behind, None)) == pytest.approx(8 - 30, abs=0.03)  # TR 38.901's own


@pytest.mark.parametrize("pattern", ["patch", "sector", [(0, 6), (90, -9), (180, -20)]])
def test_a_directive_antenna_at_a_station_must_be_aimed(pattern):
    beam = uw.Antenna(pattern=pattern)
    for more in ({}, {"velocity_mps": (9, 0, 0)}):
        with pytest.raises(ValueError, match=r"not aimed\. Give its antenna_axis"):
            uw.Ground(antenna=beam, **more)
    assert uw.Ground(antenna=replace(beam, axis=(0, 0, 1))).antenna.axis == (0, 0, 1)
    assert uw.Ground(antenna=replace(beam, mount_deg=(0, 100, 0)))
    assert uw.Ground((0, 0, -90), beam, wobble=uw.Gaussian())  # a UAV looks down
    assert uw.Ground(antenna=uw.Antenna(pattern=[(0, -12), (90, 2), (180, -12)]))  # an omni


def two_rays(distance_m, polarisation):
    """From 30 m to 10 m above metal, whose Fresnel coefficient is 1 or -1."""
    direct, mirror = np.hypot(distance_m, 20), np.hypot(distance_m, 40)
    turn = np.exp(-2j * np.pi * 2.4e9 / C * (mirror - direct))
    return np.abs(1 + (1 if polarisation == "vertical" else -1) * direct / mirror * turn) ** 2


@pytest.mark.parametrize(("axis", "way"), [((0, 0, 1), "vertical"), ((0, 1, 0), "horizontal")])
def test_the_budget_has_the_mirror_rays_fringes_for_the_antennas_polarisation(axis, way):
    wire = uw.Antenna(axis=axis, polarisation="linear")
    metal = replace(MAST, reflection="metal")
    link = between(wire, None, ground=metal, uav_position_m=(300, 0, -30), velocity_mps=(1, 0, 0))
    times = np.linspace(0, 60, 41)
    wanted = two_rays(300 + times, way)
    assert wanted.min() < 0.1 and wanted.max() > 3.8
    assert 10 ** (uw.theory.link_budget(link, times).gain_db / 10) == pytest.approx(
        wanted, abs=0.03
    )
    assert 10 ** (level_db(link, times) / 10) == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize(("height_m", "radius_m"), [(0, 1), (1.5, 1.837), (10, 31.62), (25, 50)])
def test_the_scatterers_radius_follows_the_stations_height(height_m, radius_m):
    mast = replace(MAST, position_m=(0, 0, -height_m))
    above = uw.Scenario(num_scatterers=999, uav_position_m=(0, 0, -height_m - 100), ground=mast)
    widest = uw.Channel(above, 1e4).rays().aod_rad.max()
    assert 100 * np.tan(widest) == pytest.approx(radius_m, rel=0.01)


def k_db(scenario, t=0.0):
    power = np.abs(uw.paths(scenario, t).gains) ** 2
    return 10 * np.log10(power[:, 0] / power[:, 1:].sum(axis=1))


@pytest.mark.parametrize("flying", [{}, {"wobble": uw.Gaussian()}])
@pytest.mark.parametrize("spread_s", [0, 1e-7])
def test_scatterers_stay_near_the_ground_and_weaken_with_their_detour(flying, spread_s):
    high = uw.Ground((0, 0, -300), **flying)
    link = uw.Scenario(
        delay_spread_s=spread_s, uav_position_m=(100, 0, -300), velocity_mps=(20, 0, 0), ground=high
    )
    apart_m = np.array([100, 300, 2100])
    radar = apart_m / np.hypot(apart_m, 265) * 30 / np.hypot(30, 265)
    found = k_db(link, (apart_m - 100) / 20)
    assert found == pytest.approx(10.6 - 20 * np.log10(radar), abs=0.1) and found.min() > 29
    assert np.degrees(np.median(uw.Channel(link, 1e6).rays().aod_rad[1:])) < 45
    assert k_db(replace(link, ground=uw.Ground((0, 0, -25)))) == pytest.approx(10.6, abs=0.02)


def test_the_papers_model_says_so(capsys):
    def says(*flags):
        assert main(["theory", "--no-plot", *flags]) == 0
        return "the paper's model" in capsys.readouterr().out

    assert says() and says("--sweep=carrier=3GHz,6GHz") and not says("--wobble=gaussian")
    assert not says("--ground-position=0,0,-10", "--uav-position=50,0,-50")


def motion(scenario):
    return scenario.wobble, scenario.drift, scenario.airframe


PAPERS, REAL = (uw.Sinusoidal(), None, None), (uw.Gaussian(), uw.Drift(), uw.Airframe())


def saved(scenario, tmp_path):
    uw.save_scenario(scenario, tmp_path / "a.yaml")
    return uw.load_scenario(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    "kept",
    [
        lambda s, _: s,
        lambda s, _: copy.deepcopy(s),
        lambda s, _: pickle.loads(pickle.dumps(s)),
        saved,
    ],
)
def test_a_default_follows_and_a_choice_stays(kept, tmp_path):
    hover = kept(uw.Scenario(), tmp_path)
    flight = kept(replace(hover, track=CIRCLE), tmp_path)
    assert (motion(hover), motion(flight)) == (PAPERS, REAL)
    assert motion(replace(flight, track=None)) == PAPERS
    assert motion(replace(flight, wobble=uw.Wiener())) == (uw.Wiener(), None, None)
    bare = replace(hover, wobble=uw.Sinusoidal(), airframe=None)
    assert motion(replace(kept(bare, tmp_path), track=CIRCLE)) == PAPERS
    assert motion(replace(hover, track=CIRCLE, drift=None))[1] is None
    assert motion(replace(kept(uw.Scenario(wobble=flight.wobble), tmp_path)))[0] == uw.Gaussian()
    assert motion(replace(bare, track=CIRCLE, wobble="auto", airframe="auto")) == REAL


def test_live_changes_keep_defaults_and_choices_apart():
    channel = uw.Channel(uw.Scenario(), 1e4)
    channel.update(track=CIRCLE)
    assert motion(channel.scenario) == REAL
    channel.update(wobble="gaussian", airframe="none")
    channel.update(track=None)
    assert motion(channel.scenario) == (uw.Gaussian(), None, None)
    channel.update(wobble="auto", airframe="auto", track=CIRCLE, drift="off")
    assert motion(channel.scenario) == (uw.Gaussian(), None, uw.Airframe())
    channel.update(drift="Auto", rms_deg=(2, 2, 1))
    assert motion(channel.scenario) == (uw.Gaussian((2, 2, 1)), *REAL[1:])


@pytest.mark.parametrize(
    ("flags", "title"),
    [
        ([], "gaussian wobble and drift"),
        (["--max-pitch=7"], "sinusoidal wobble"),
        (["--rms=2,2,1", "--drift=off"], "gaussian wobble"),
        (["--wobble=auto", "--drift=auto", "--airframe=auto"], "gaussian wobble and drift"),
        (["--ground-scatter-radius=auto", "--null-floor=auto", "--path-loss-los"], "and drift"),
    ],
)
def test_flags_name_the_wobble_that_they_belong_to(flags, title, capsys):
    assert not main(["theory", "--ground-position=0,0,-9", "--uav-position=50,0,-50", *flags])
    assert capsys.readouterr().out.splitlines()[0].endswith(title)
