"""Latitude and longitude."""

import sys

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
