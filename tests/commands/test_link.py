"""The link report, against Friis, the two-ray null, Rice's law and the stream itself."""

import csv
import io
import json
import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli import theory
from mission_files import HOME, degrees, item, waypoints_text
from scipy import stats
from terrain_files import ridge, write_tif

NOISE_DBM = -173.975 + 60
STATION = uw.Ground((0, 0, -2))
OUTWARD = uw.Track.waypoints([(600, 0, -30), (1500, 0, -30)], 15)
EXACT = uw.PathLoss("free_space", site_error_db=0)
FLIGHT = uw.Scenario(2.4e9, uw.Still(), 0, track=OUTWARD, ground=STATION, path_loss=EXACT)
RADIO = "--tx-power 0 --bandwidth 1MHz --noise-figure 0 --carrier 2.4GHz --draws 20"


def friis_snr_db(distance_m):
    return 20 * np.log10(FLIGHT.wavelength_m / (4 * math.pi * distance_m)) - NOISE_DBM


def test_the_link_drops_where_friis_says():
    shares = []
    clear = replace(FLIGHT, k_factor=math.inf, gain_db=2)
    report = uw.link_report(
        clear, 1, 1e6, 3, required_snr_db=friis_snr_db(1000), draws=3, progress=shares.append
    )
    (outage,) = report.outages
    assert OUTWARD.position_at(outage.start_s)[0] == pytest.approx(1000, abs=1.5)
    assert (outage.outage, outage.end_s) == (1, OUTWARD.duration_s)
    worst = report.flight
    assert (worst.north_m, worst.east_m, worst.height_m) == pytest.approx((1500, 0, 30), abs=0.1)
    assert worst.snr_db == pytest.approx(friis_snr_db(worst.distance_m), abs=0.01)
    assert abs(report.fade_margin_db) < 0.01 and shares == sorted(shares) and shares[-1] == 1


def test_the_worst_point_is_the_mirror_rays_null():
    mirrored = replace(FLIGHT, ground=replace(STATION, reflection="medium_dry"))
    worst = uw.link_report(mirrored, 0, 1e6, draws=3).flight
    assert worst.distance_m == pytest.approx(2 * 2 * 30 / FLIGHT.wavelength_m, rel=0.01)
    assert worst.snr_db < friis_snr_db(1500) - 4


@pytest.mark.parametrize("k", [1, 10])
def test_the_fade_margin_and_the_outage_are_rices(k):
    wide = replace(STATION, scatter_radius_m=50)
    orbit = replace(FLIGHT, track=uw.Track.circle((0, 0, -30), 300, 10), k_factor=k, ground=wide)
    required = friis_snr_db(math.hypot(300, 28)) - 3
    report = uw.link_report(
        replace(orbit, num_scatterers=60), 0, 1e6, required_snr_db=required, draws=20
    )
    law = stats.ncx2(2, 2 * k, scale=0.5 / (k + 1))
    # 60,000 samples: 600 lie under the 1 % point, which is then good to 4 %, or 0.2 dB.
    assert report.fade_margin_db == pytest.approx(-10 * math.log10(law.ppf(0.01)), abs=0.6)
    assert report.flight.outage == pytest.approx(law.cdf(10**-0.3), abs=0.01)
    assert len(report.outages) == 1


@pytest.mark.parametrize(
    ("loss", "sd_db"),
    [
        (None, 5),
        (uw.PathLoss(site_error_db=2), 2),
        (uw.PathLoss("rma_av", True, True), 5),  # of which 3.7 dB are shadowing
        (uw.PathLoss("rma_av", True, True, 0), 4.2 * math.exp(-0.0046 * 30)),
    ],
)
def test_the_margin_and_the_outage_hold_the_sites_error(loss, sd_db):
    track, mast = uw.Track.circle((0, 0, -30), 900, 10), uw.Ground((0, 0, -20))
    orbit = replace(FLIGHT, track=track, ground=mast, k_factor=math.inf, path_loss=loss)
    median = np.median(uw.link_report(orbit, 0, 1e6, step_s=5).snr_db)
    report = uw.link_report(orbit, 0, 1e6, step_s=1, required_snr_db=median - sd_db)
    assert median - report.available_snr_db == pytest.approx(stats.norm.isf(0.01) * sd_db, rel=0.05)
    assert report.flight.outage == pytest.approx(stats.norm.cdf(-1), abs=0.015)
    if not (loss and loss.shadowing):  # whose mean power is above its median
        assert report.fade_margin_db == pytest.approx(stats.norm.isf(0.01) * sd_db, rel=0.03)


@pytest.mark.filterwarnings("ignore:RMa-AV")
def test_a_draw_is_the_stream_of_that_seed():
    scenario = replace(FLIGHT, wobble=uw.Gaussian(), path_loss=uw.PathLoss("rma_av", True, True))
    report = uw.link_report(scenario, 0, 1e6, duration_s=2, step_s=0.1, draws=2, seed=4)
    stream = uw.Channel(scenario, 1e4, 5).process(np.ones(20_001))[::1000]
    assert report.snr_db[1] == pytest.approx(20 * np.log10(abs(stream)) - NOISE_DBM, abs=0.05)


def test_a_wide_signal_gets_the_mean_over_its_band():
    wide = replace(FLIGHT, delay_spread_s=1e-6, ground=replace(STATION, reflection="wet"))
    report = uw.link_report(wide, 0, 1e6, step_s=5, draws=1)
    gains, delays_s = uw.paths(wide, report.times_s)
    hertz = (np.arange(2000)[:, None, None] + 0.5) * 500 - 5e5
    power = (abs((gains * np.exp(-2j * math.pi * hertz * delays_s)).sum(axis=2)) ** 2).mean(axis=0)
    assert report.snr_db[0] == pytest.approx(10 * np.log10(power) - NOISE_DBM, abs=0.01)


def test_a_hover_has_the_coherence_time_of_theory():
    hover = replace(FLIGHT, track=None, uav_position_m=(50, 0, -50), drift=uw.Drift())
    report = uw.link_report(hover, 0, 1e6, draws=2)
    assert report.min_coherence_time_s == uw.theory.min_coherence_time(hover) < 1


def test_the_shortest_coherence_time_is_found_at_the_top_of_the_climb():
    track = uw.Track.waypoints([(0, 20, 0), (0, 20, -30), (4000, 20, -30)], 5)
    mission = replace(
        FLIGHT, carrier_hz=6e9, wobble=uw.Gaussian(), antenna_offset_m=0.4, track=track
    )
    shortest = min(uw.theory.coherence_time(mission, t=t) for t in range(3, 9))
    report = uw.link_report(mission, 0, 1e6, draws=1)
    for found in (report.min_coherence_time_s, uw.theory.min_coherence_time(mission)):
        assert found == pytest.approx(shortest, rel=0.05)


def test_no_plotted_coherence_time_outlasts_the_course():
    square = [(100, 100, -30), (100, 150, -30), (150, 150, -30), (150, 100, -30)]
    turning = replace(FLIGHT, track=uw.Track.waypoints(square * 5, 10), k_factor=2.5)
    turning = replace(turning, ground=replace(STATION, scatter_radius_m=0.5, reflection="wet"))
    assert max(uw.theory.coherence_time(turning, t=t) for t in (1, 7, 12)) > 5

    def shown_ms(scenario):
        return theory.figure({0: scenario}, 20, 0.5, 0).axes[3].lines[0].get_ydata()

    assert not np.any(shown_ms(turning) > 5000)
    drifting = replace(turning, drift=uw.Drift())
    assert shown_ms(drifting)[0] == pytest.approx(1e3 * uw.theory.coherence_time(drifting))


@pytest.mark.parametrize(
    ("changes", "asked", "message"),
    [
        ({"ground": None, "path_loss": None}, {}, "needs a ground station"),
        ({}, {"availability": 99}, "from 0.5 to 0.9999"),
        ({}, {"step_s": 1e-6}, "fewer draws"),
        ({"delay_spread_s": 1e-6, "num_scatterers": 300}, {}, "256 delayed paths"),
    ],
)
def test_refusals(changes, asked, message):
    with pytest.raises(ValueError, match=message):
        uw.link_report(replace(FLIGHT, **changes), 0, 1e6, **asked)


def test_a_mission_as_text_json_and_csv(cli):
    items = [item(22, up=30), item(16, at=(1500, 0), up=30)]
    Path("out.waypoints").write_text(waypoints_text(items))
    line = f"link out.waypoints --track-speed 15 {RADIO} --wobble still"
    line += " --ground-location {},{}".format(*degrees(0, 20))
    printed, found = cli(line), json.loads(cli(f"{line} --json --no-plot").out)
    rows = list(csv.DictReader(io.StringIO(cli(f"{line} --csv --no-plot --quiet").out)))
    worst = found["flight"]
    assert (worst["latitude_deg"], worst["longitude_deg"]) == pytest.approx(degrees(1500, 0))
    assert worst["distance_m"] == pytest.approx(math.hypot(1500, 20, 28.5), abs=0.1)
    assert f"{worst['snr_db']:.1f} dB at" in printed.out and "100 %" in printed.err
    assert printed.out.count("% down") == len(found["outages"]) == len(rows) - 1 > 0
    for row, part in zip(rows, [worst, *found["outages"]]):
        assert {key: float(row[key]) if row[key] else None for key in part} == part
    assert float(rows[0]["fade_margin_db"]) == found["fade_margin_db"]
    assert Path("uavwobble-link.png").stat().st_size > 20_000
    assert "--measured needs a flight log" in cli(f"{line} --measured", 1).err


def test_a_window_of_a_log_keeps_its_place_and_shows_its_power(cli):
    times = np.arange(0, 50, 0.2)
    places = OUTWARD.position_at(times)
    power = friis_snr_db(np.linalg.norm(places - STATION.position_m, axis=1)) + NOISE_DBM - 4
    header = "time_s,north_m,east_m,down_m,rssi_dbm"
    np.savetxt("log.csv", np.c_[times, places, power], delimiter=",", header=header, comments="")
    line = f"link log.csv {RADIO} --ground-position 0,0,-2 --k-factor inf --start 20 --measured"
    found = json.loads(cli(f"{line} --json").out)
    assert found["flight"]["north_m"] == pytest.approx(places[-1, 0], abs=0.1)
    assert (found["measured_offset_db"], found["measured_sd_db"]) == pytest.approx(
        (-4, 0), abs=0.02
    )


@pytest.mark.parametrize("offset_db", [0, 40])
def test_the_share_of_readings_under_the_margin(cli, offset_db):
    times = np.arange(0, 50, 0.1)
    places = OUTWARD.position_at(times)
    power = friis_snr_db(np.linalg.norm(places - STATION.position_m, axis=1)) + NOISE_DBM
    power[::25] -= 14  # the margin is 2.33 x 5 dB
    power[1::25] -= 9
    header, rows = "time_s,north_m,east_m,down_m,rssi_dbm", np.c_[times, places, power + offset_db]
    np.savetxt("log.csv", rows, delimiter=",", header=header, comments="")
    line = f"link log.csv {RADIO} --ground-position 0,0,-2 --k-factor inf --measured --no-plot"
    assert json.loads(cli(f"{line} --json").out)["measured_under_margin"] == 0.04
    assert f"under the margin: 4.0 %{', once shifted' * bool(offset_db)}\n" in cli(line).out


def test_a_scenario_file(cli):
    uw.save_scenario(FLIGHT, "flight.yaml")
    assert "1500 m away" in cli(f"link flight.yaml {RADIO} --no-plot").out


def test_an_outage_behind_a_hill_has_its_waypoints_its_cure_and_its_colour(cli):
    write_tif("hills.tif")
    legs = [item(16, at=(north, 0), up=40, frame=10) for north in (1500, 3000, 4000)]
    Path("a.waypoints").write_text(waypoints_text([item(22, up=40), *legs]))
    line = (
        f"link a.waypoints --ground-position 0,0,-10 {RADIO} --tx-power 30 --step 2 --wobble still"
    )
    assert "over the terrain. Give the elevation files as --terrain" in cli(line, 1).err
    assert "Ground: a smooth Earth" in cli(f"{line} --terrain level --no-plot").out
    line += " --terrain hills.tif"
    text = cli(f"{line} --kml a.kml").out
    assert (
        text.splitlines()[1]
        == "Ground: the terrain of hills.tif. Buildings and trees are not in it."
    )
    found = json.loads(cli(f"{line} --json --no-plot").out)
    (outage,), needed_db = found["outages"], 10 + found["fade_margin_db"]
    assert f"waypoints 2 to 4; {outage['climb_m']:g} m higher clears it" in text
    assert outage["terrain_m"] == pytest.approx(ridge(outage["north_m"], 0) - HOME[2], abs=0.5)
    for less_m, clears in (0, True), (50, False):
        higher = f"{line} --json --no-plot --uav-position 0,0,{less_m - outage['climb_m']}"
        assert (json.loads(cli(higher).out)["flight"]["snr_db"] > needed_db) == clears
    first, *_, last = ElementTree.parse("a.kml").iterfind(".//{*}Placemark")
    assert [mark.findtext(".//{*}color") for mark in (first, last)] == ["ff00c000", "ff0000ff"]
    east, north, height = map(float, last.findtext(".//{*}coordinates").split()[-1].split(","))
    assert (north, east) == pytest.approx(degrees(4000, 0), abs=1e-5)
    assert height == pytest.approx(ridge(4000, 0) + 40, abs=0.3)


def test_selection_between_two_rayleigh_antennas():
    """If both fade independently, the link is down for the square of one's share."""
    ground = replace(STATION, scatter_radius_m=50)
    rayleigh = replace(FLIGHT, k_factor=0, num_scatterers=100, ground=ground)
    asked = {"required_snr_db": friis_snr_db(600) - 5, "duration_s": 0.01, "step_s": 0.01}
    two = [uw.Antenna((0, east, 0)) for east in (0, 3)]
    report = uw.link_report(rayleigh, 0, 1e6, ground_antennas=two, draws=600, **asked)
    assert report.flight.outage == pytest.approx((1 - math.exp(-(10**-0.5))) ** 2, abs=0.025)


def test_added_antennas_and_interference_on_the_command_line(cli):
    line = f"link --uav-position 900,0,-90 --ground-position 0,0,-9 {RADIO} --wobble still --json"
    line += " --k-factor inf --antenna-offset 0 --duration 1 --step 0.5 --draws 2"

    def snr_db(more):
        return json.loads(cli([*line.split(), *more]).out)["flight"]["snr_db"]

    plain = snr_db([])
    assert snr_db(["--interference", f"{NOISE_DBM}dBm"]) == pytest.approx(plain - 3.01, abs=0.01)
    more = "--add-antenna", "gain_dbi=2", "--add-antenna", "gain_dbi=-9"
    more += "--add-ground-antenna", "pattern=patch tracking=on gain_dbi=10"
    assert snr_db(more) == pytest.approx(plain + 12, abs=0.01)
    assert "unknown key 'gain'" in cli(f"{line} --add-antenna gain=3", 1).err
    assert "place on Earth" in cli(f"{line} --kml a.kml", 1).err
    title = cli(line.replace("--json", "--gain 40 --path-loss free_space")).out.splitlines()[0]
    assert "40.0 dB" in title and "free" not in title


def test_a_recording_over_a_terrain_does_not_give_its_place_away(cli):
    write_tif("hills.tif")
    np.ones(100, np.complex64).tofile("in.cf32")
    place = f"--ground-location {HOME[0]},{HOME[1]} --uav-position 3000,0,-50 --terrain hills.tif"
    cli(f"apply in.cf32 out.sigmf-meta --samp-rate 1e5 --carrier 1GHz {place}")
    text = Path("out.sigmf-meta").read_text()
    assert "hills" not in text and "47.39" not in text and "uavwobble:scenario" not in text
    assert "over a terrain" in cli("theory --scenario out.sigmf-meta", 1).err
