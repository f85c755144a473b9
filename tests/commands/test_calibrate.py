"""Calibration finds what a made-up log was given, and predicts real flights."""

import itertools
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._model.antenna.patterns import pattern_of, shaped
from mission_files import HOME
from reference import public_file
from terrain_files import write_tif

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STATION = uw.Ground((0, 0, -5))
HEADER = "time_s,north_m,east_m,down_m,yaw_deg,pitch_deg,roll_deg,power_db"


def flight(seed):
    """To and fro north of the station, with a nose that turns on its own."""
    points = np.random.default_rng(seed).uniform((60, -300, -50), (300, 300, -25), (10, 3))
    track = uw.Track.waypoints(points, 8)
    times = np.linspace(0, track.duration_s, 1500)
    wobble = uw.Recorded(times, 0, 0, 7 * times)
    return uw.Scenario(2.4e9, wobble, 0, track=track, ground=STATION, path_loss=uw.PathLoss())


def true_db(scenario):
    """Free space, with more gain east of the station and to the UAV's right."""
    sight = scenario.track.position_at(scenario.wobble.time_s) - STATION.position_m
    bearing = np.arctan2(sight[:, 1], sight[:, 0])
    from_nose = bearing + math.pi - np.radians(scenario.wobble.yaw_deg)
    loss = 20 * np.log10(4 * math.pi * np.linalg.norm(sight, axis=1) / scenario.wavelength_m)
    return 20 + 5 * np.sin(bearing) + 4 * np.sin(from_nose) - loss


def played_db(scenario, seed=9):
    return 20 * np.log10(abs(uw.paths(scenario, scenario.wobble.time_s, seed).gains.sum(axis=1)))


def written(path, scenario, power_db):
    times, yaw = scenario.wobble.time_s, scenario.wobble.yaw_deg % 360
    rows = np.c_[times, scenario.track.position_at(times), yaw, 0 * yaw, 0 * yaw, power_db]
    np.savetxt(path, rows, "%.4f", ",", header=HEADER, comments="")
    return path


def test_both_patterns_carry_over_to_another_flight(cli):
    first, second = flight(1), flight(2)
    written("log.csv", first, true_db(first) + np.random.default_rng(0).normal(0, 1, 1500))
    line = "calibrate log.csv --carrier 2.4GHz --ground-position 0,0,-5 --antenna-offset 0"
    found = json.loads(cli(f"{line} --tx-power 20 --json").out)
    assert found["held_out_db"] < 1.5 and found["free_space_db"] > 3.5
    assert Path("log-calibrated.png").stat().st_size > 20_000
    fit = uw.load_scenario("log-calibrated.json")
    played = played_db(replace(fit, wobble=second.wobble, track=second.track, k_factor=math.inf))
    assert np.sqrt(np.mean((played + 20 - true_db(second)) ** 2)) < 1
    never_flown = np.array([[-1.0, 0, 0], [0, 0, -1], [0, 0, 1]]).T
    assert pattern_of(fit.ground.antenna).amplitude(never_flown) == pytest.approx(1, abs=1e-3)


def test_the_plot_never_replaces_the_fit(cli):
    written("log.csv", flight(1), np.round(true_db(flight(1))))
    line = "calibrate log.csv --carrier 2.4GHz --ground-position 0,0,-5 --end 60 --output fit.png"
    assert "would replace the fitted" in cli(f"{line} --plot ./fit.png", 1).err
    assert "plot: fit-2.png" in cli(line).err and uw.load_scenario("fit.png").carrier_hz == 2.4e9


def test_a_flight_through_a_valley_is_calibrated_with_its_hill(tmp_path):
    hills = uw.read_terrain(write_tif(tmp_path / "hills.tif"))
    track = uw.Track.waypoints([(3000, 0, -150), (3700, 200, 10), (4200, -200, 10)], 8)
    times, ground = np.linspace(0, track.duration_s, 400), uw.Ground(location_deg=HOME[:2])
    plain = uw.Scenario(
        868e6, uw.Recorded(times, 0, 0, 0), track=track, ground=ground, terrain=hills
    )
    power_db = np.round(played_db(replace(plain, k_factor=math.inf, gain_db=7)))
    found = uw.calibrate(written(tmp_path / "log.csv", plain, power_db), plain)
    assert len(found.times_s) == 400 and found.scenario.gain_db == pytest.approx(7, abs=0.5)
    assert found.held_out_db < 0.5 and found.free_space_db > 5


def test_deep_fades_do_not_hide_a_pattern(tmp_path):
    plain = flight(1)
    friis_db = played_db(replace(plain, k_factor=math.inf))
    rayleigh_db = 10 * np.log10(np.random.default_rng(0).exponential(size=1500))
    power_db = (true_db(plain) + friis_db) / 2 + rayleigh_db
    found = uw.calibrate(written(tmp_path / "log.csv", plain, power_db), plain)
    assert 0.9 < found.held_out_db / found.free_space_db < 1 and "station" in found.lobes


@pytest.mark.parametrize(("k", "radius_m"), [(3, 2), (30, 5)])
def test_fades_and_level_without_patterns(tmp_path, k, radius_m):
    plain = flight(3)
    true = replace(plain, k_factor=k, gain_db=7, ground=replace(STATION, scatter_radius_m=radius_m))
    with pytest.warns(UserWarning, match="no better.*plain model is kept"):
        found = uw.calibrate(written(tmp_path / "log.csv", plain, played_db(true)), plain)
    fit = found.scenario
    assert fit.antenna is fit.ground.antenna is None and not found.lobes
    assert found.held_out_db == pytest.approx(found.free_space_db, abs=0.05)
    # One draw of 20 scatterers: its own K and spread differ from the nominal ones.
    assert abs(10 * math.log10(fit.k_factor / k)) < 2 and fit.gain_db == pytest.approx(7, abs=1)
    assert 0.6 <= fit.ground.scatter_radius_m / radius_m < 1.6


def test_shadowing_is_not_taken_for_a_pattern_and_is_not_drawn_again(tmp_path):
    shadowed = replace(flight(4), path_loss=uw.PathLoss("rma_av", True, True))
    found = uw.calibrate(written(tmp_path / "log.csv", shadowed, played_db(shadowed)), shadowed)
    assert abs(10 * math.log10(found.scenario.k_factor / shadowed.k_factor)) < 2
    assert not found.lobes and not found.scenario.path_loss.shadowing
    assert found.scenario.path_loss.site_error_db == pytest.approx(3.6, abs=0.7)  # the shadowing
    assert found.scenario.ground.scatter_radius_m > 10


@pytest.mark.parametrize("sd_db", [0, 4])
def test_the_sites_error_is_what_lies_beyond_the_fades(tmp_path, sd_db):
    plain = flight(3)
    slow = np.convolve(np.random.default_rng(1).normal(size=1529), np.hanning(30), "valid")
    power_db = played_db(plain) + sd_db * (slow - slow.mean()) / slow.std()
    found = uw.calibrate(written(tmp_path / "log.csv", plain, power_db), plain)
    uw.save_scenario(found.scenario, tmp_path / "fit.json")
    saved = uw.load_scenario(tmp_path / "fit.json").path_loss.site_error_db
    assert found.held_out_db > 1.5 and saved == pytest.approx(sd_db, abs=0.8)


def test_fades_that_outrun_the_log_keep_the_given_radius(tmp_path):
    plain = flight(3)
    noisy = true_db(plain) + np.random.default_rng(0).normal(0, 2, 1500)
    with pytest.warns(UserWarning, match="cannot show how fast"):
        found = uw.calibrate(written(tmp_path / "log.csv", plain, noisy), plain)
    assert found.scenario.ground.scatter_radius_m >= 50


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [(np.round, "readings repeat"), (lambda y: y - 40 * (np.arange(1500) % 7 < 3), "drops out")],
)
def test_fades_that_a_receiver_hides_are_not_fitted(tmp_path, spoil, reason):
    plain = flight(1)
    with pytest.warns(UserWarning, match=reason):
        found = uw.calibrate(written(tmp_path / "log.csv", plain, spoil(true_db(plain))), plain)
    assert found.fades is None and found.scenario.k_factor == plain.k_factor


@pytest.mark.parametrize("polarisation", [None, "rhcp"])
def test_a_given_antenna_keeps_its_pattern_under_the_change(polarisation):
    given = uw.Antenna((0, 1, 0), "dipole", (1, 2, 3), polarisation=polarisation, null_floor_db=-15)
    changed = shaped(given, lambda unit: 6 * unit[:, 1])
    unit = np.random.default_rng(0).normal(size=(3, 200))
    unit /= np.linalg.norm(unit, axis=0)
    old, new = (
        p.field(unit) if polarisation else p.amplitude(unit)
        for p in map(pattern_of, (given, changed))
    )
    assert new == pytest.approx(old * 10 ** (0.3 * unit[1]), abs=0.03)
    assert changed.position_m == given.position_m


def test_refusals(tmp_path):
    plain = flight(1)
    log = written(tmp_path / "log.csv", plain, true_db(plain))
    for scenario, asked, message in [
        (uw.Scenario(), {}, "needs a ground station"),
        (flight(2), {}, "not this flight"),
        (replace(plain, track=None, uav_position_m=(9, 0, -9)), {"end_s": 5}, "needs 100 readings"),
        (plain, {"power": "roll_deg"}, "never changes"),
    ]:
        with pytest.raises(ValueError, match=message):
            uw.calibrate(log, scenario, **asked)


def test_one_real_flight_predicts_the_others():
    tower = uw.Scenario(3.32e9, ground=uw.Ground((0, 0, -10)))
    names = "40m_fs10MHz", "40m_fs20MHz", "100m_fs20MHz"
    fits = [uw.calibrate(public_file(f"measured/aerpaw_{name}.csv"), tower) for name in names]
    errors, under = [], []
    for learned, judged in itertools.permutations(fits, 2):
        flown = {key: getattr(judged.scenario, key) for key in ("wobble", "track")}
        times, power = judged.times_s[::8], judged.measured_db[::8]
        guess = uw.theory.link_budget(replace(learned.scenario, **flown), times).gain_db
        errors.append(np.sqrt(np.mean((guess - power) ** 2)))
        report = uw.link_report(replace(learned.scenario, **flown), 0, 1e6, step_s=0.5, draws=10)
        lowest = np.interp(
            judged.times_s, report.times_s, report.mean_snr_db - report.fade_margin_db
        )
        under.append(np.mean(judged.measured_db + 173.975 - 60 < lowest))
        assert report.fade_margin_db < 18
    assert np.mean(errors) < 5.0 and np.mean(under) <= 0.03


@pytest.mark.parametrize("name", ["40m_fs10MHz", "40m_fs20MHz", "100m_fs20MHz"])
def test_the_margin_holds_on_a_real_flight_without_a_calibration(cli, name):
    flags = "--carrier 3.32GHz --ground-position 0,0,-10 --tx-power 0 --bandwidth 1MHz --step 0.5"
    flags += " --noise-figure 7 --draws 10 --measured --json --no-plot"
    found = json.loads(
        cli(["link", public_file(f"measured/aerpaw_{name}.csv"), *flags.split()]).out
    )
    assert found["measured_under_margin"] <= 0.03 and found["fade_margin_db"] < 18
