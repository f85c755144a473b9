"""Latitude and longitude."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.scenarios.fields import changed
from gnuradio.uavwobble._model.pose import geodesy

ZURICH = (47.3975, 8.5455)


def test_a_degree_has_the_length_that_wgs_84_gives_it():
    # At 45 degrees, one of latitude is 111,131.8 m and one of longitude 78,846.8 m.
    places = geodesy.to_metres([45.001, 45], [7, 7.001], [30, -2], (45, 7))
    assert places == pytest.approx(np.array([[111.1318, 0, -30], [0, 78.8468, 2]]), abs=1e-3)


@pytest.mark.parametrize("origin", [ZURICH, (-35.4, 149.2), (0, 179.999), (78.2, -15.6)])
def test_metres_come_back_from_degrees(origin):
    places = np.random.default_rng(1).uniform(-5e4, 5e4, (50, 3))
    degrees = geodesy.to_degrees(places, origin)
    assert geodesy.to_metres(*degrees.T, origin) == pytest.approx(places, abs=1e-3)
    fix = tuple(geodesy.to_degrees([900, -1200, 0], origin)[:2])
    assert geodesy.origin_of(fix, [900, -1200, -50]) == pytest.approx(origin, abs=1e-7)


def test_a_swapped_place_is_refused_and_a_missing_library_is_named(monkeypatch):
    with pytest.raises(ValueError, match="latitude comes first"):
        geodesy.to_metres(*ZURICH[::-1], 0, ZURICH)
    with pytest.raises(ValueError, match="beyond the pole"):
        uw.Track([0, 1], [[0, 0, 0], [5, 0, 0]], origin_deg=(149.2, -35.4))
    monkeypatch.setitem(sys.modules, "pymap3d", None)
    assert geodesy.origin_of(ZURICH, [1, 2, 3]) is None
    with pytest.raises(ImportError, match="pip install pymap3d"):
        geodesy.to_metres(*ZURICH, 0, ZURICH)


@pytest.mark.parametrize(
    "track",
    [
        {"time_s": [0, 1], "position_m": [[0, 0, 0], [5, 0, 0]]},
        {"points_m": [[0, 0, 0], [500, 0, 0]], "speed_mps": 5},
    ],
)
def test_a_scenario_file_keeps_the_origin(track, tmp_path):
    nowhere = changed(uw.Scenario(), {"track": track})
    scenario = changed(nowhere, {"track_origin_deg": ZURICH})
    uw.save_scenario(scenario, tmp_path / "s.json")
    assert uw.load_scenario(tmp_path / "s.json") == scenario != nowhere
    assert changed(scenario, {"track_at_end": "repeat"}).track.origin_deg == ZURICH


HOME = (47.3975, 8.5455)
NORTHWARD = uw.Track([0, 10], [(0, 0, -60), (100, 0, -60)], origin_deg=HOME)


@pytest.mark.parametrize(
    ("ground", "track", "wanted_m"),
    [
        # Here a degree of latitude is 111,179 m long, and one of longitude 75,490 m.
        (uw.Ground((5, 0, -2), location_deg=(47.4112, 8.5455)), NORTHWARD, (1528.2, 0, -2)),
        (uw.Ground(location_deg=(47.3975, 8.5355)), NORTHWARD, (0, -754.9, -1.5)),
        (uw.Ground(location_deg=HOME), uw.Track.circle((0, 0, -50), 9, 9), (0, 0, -1.5)),
        (
            uw.Ground(track=replace(NORTHWARD, origin_deg=(47.3875, 8.5455))),
            NORTHWARD,
            (-1111.8, 0, -61.5),
        ),
    ],
)
def test_a_station_stands_at_its_latitude_and_longitude(ground, track, wanted_m, tmp_path):
    uw.save_scenario(uw.Scenario(track=track, ground=ground), tmp_path / "a.yaml")
    state = uw.Channel(uw.load_scenario(tmp_path / "a.yaml"), 1e6).state()
    assert state["station_position_m"] == pytest.approx(wanted_m, abs=0.1)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (
            lambda: uw.Scenario(
                uav_position_m=(47.4112, 8.5455, -60), ground=uw.Ground((*HOME, -2))
            ),
            r"uav_position_m \(47.4112, 8.5455\) and ground_position_m .* look like latitude",
        ),
        (lambda: uw.Scenario(track=NORTHWARD, ground=uw.Ground((47.4, 8.5, -2))), "the origin"),
        (
            lambda: uw.Scenario(
                track=uw.Track.circle((-35.36, 149.16, -50), 30, 9),
                ground=uw.Ground(location_deg=(-35.37, 149.17)),
            ),
            "track_centre_m .* look like latitude",
        ),
        (
            lambda: uw.swarm_from_positions([(47.41, 8.54, -60)], (*HOME, 0)),
            "user_position_m .* and UAV 0 .* look like latitude",
        ),
        (
            lambda: uw.Scenario(
                track=replace(NORTHWARD, origin_deg=None), ground=uw.Ground(location_deg=HOME)
            ),
            "the track has no latitude and longitude",
        ),
        (
            lambda: uw.Channel(uw.Scenario(), 1e9).update(position_m=(30, 0, -50)),
            "the antenna's place on the airframe.* give uav_position_m",
        ),
    ],
)
def test_a_likely_slip_gets_a_warning(make, said):
    with pytest.warns(UserWarning, match=said):
        make()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("uav_m", "station_m"),
    [
        ((30.2, 20.1), (30, 20)),
        ((12.3, 4.6), (12.3, 4.6)),
        ((0.3, 0.2), (0.1, 0.4)),
        (HOME, (9.9, 3)),
    ],
)
def test_ordinary_metres_get_none(uav_m, station_m):
    scenario = uw.Scenario(uav_position_m=(*uav_m, -60), ground=uw.Ground((*station_m, -2)))
    apart_m = np.hypot(58, np.hypot(*np.subtract(uav_m, station_m)))
    assert uw.theory.link_budget(scenario).distance_m == pytest.approx(apart_m)
