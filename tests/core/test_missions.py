"""Missions, against the places and times that their commands ask for."""

import warnings

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.scenarios.fields import changed
from hypothesis import given
from hypothesis import strategies as st
from mission_files import (
    HOME,
    degrees,
    inav_text,
    item,
    kmz_bytes,
    litchi_text,
    plan_text,
    simple,
    waypoints_text,
    wpml_text,
)
from reference import public_file
from terrain_files import write_tif

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
UP = item(22, up=30)
OUT = item(16, at=(300, 0), up=30)
SQUARE = [UP, OUT, item(16, at=(300, 200), up=30), item(20, frame=2)]
#: North, east, the height, the speed from there on, and a wait.
POINTS = [(0, 0, 40, 8, 0), (300, 0, 40, 4, 6), (300, 200, 60, 4, 0)]
STEP_S = 0.02


@pytest.fixture
def read(tmp_path):
    def call(content, speed_mps=10, **more):
        file = tmp_path / ("mission.kmz" if content[:2] == b"PK" else "mission")
        content = plan_text(content) if isinstance(content, list) else content
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return uw.read_mission(file, speed_mps, **more)

    return call


def flown(track):
    """Places, and the velocities and accelerations that follow from them alone."""
    places = track.position_at(np.arange(-STEP_S, track.duration_s + 3 * STEP_S, STEP_S))
    velocity = np.gradient(places, STEP_S, axis=0)
    return places, velocity, np.gradient(velocity, STEP_S, axis=0)


def size(rows):
    return np.linalg.norm(rows, axis=1)


def visits(places, point, within_m):
    return int(np.sum(np.diff(1 * (size(places - point) < within_m), prepend=0) == 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [plan_text, waypoints_text])
def test_a_take_off_a_hold_and_a_landing_take_their_times(text, read):
    track = read(text([UP, item(16, 7, at=(300, 0), up=30), item(21)]))
    assert track.origin_deg == HOME[:2]
    # From rest to rest, a leg takes length / speed + speed / acceleration.
    climb, leg, descent = 30 / 2.5 + 2.5 / 5, 300 / 10 + 10 / 5, 30 / 1.5 + 1.5 / 5
    assert track.duration_s == pytest.approx(climb + leg + 7 + descent, abs=0.01)
    times = [0, climb, climb + leg, climb + leg + 7, 1e4]
    wanted = [(0, 0, 0), (0, 0, -30), (300, 0, -30), (300, 0, -30), (300, 0, 0)]
    assert track.position_at(times) == pytest.approx(np.array(wanted), abs=0.01)


def test_a_return_climbs_flies_home_and_lands(read):
    with pytest.warns(UserWarning, match="items after item 3 are never reached"):
        track = read([item(22, up=5), item(16, at=(60, 80), up=5), item(20), OUT])
    places, _, acceleration = flown(track)
    assert visits(places, (60, 80, -5), 1.51) == visits(places, (30, 40, -15), 0.3) == 1
    assert places[-1] == pytest.approx([0, 0, 0], abs=1e-6) and size(acceleration).max() < 5.01


def test_speeds_change_stay_and_go_back(read):
    legs = [item(16, at=(n * 400, 0), up=30) for n in (1, 2, 3, 4)]
    fast, same, back = (item(178, 1, speed, frame=2) for speed in (20, -1, -2))
    items = [item(178, 2, 4), UP, legs[0], fast, legs[1], same, legs[2], back, legs[3]]
    places, velocity, _ = flown(read(items))
    assert np.interp([200, 600, 1000, 1400], places[:, 0], velocity[:, 0]) == pytest.approx(
        [10, 20, 20, 10]
    )
    assert velocity[:, 2].min() == pytest.approx(-4)


@pytest.mark.parametrize(
    ("content", "speed", "said"),
    [(plan_text(SQUARE, hoverSpeed=7), 7, "7 m/s, the estimate"), (waypoints_text(SQUARE), 5, "5")],
)
def test_a_speed_that_no_command_sets_is_named(content, speed, said, read):
    with pytest.warns(UserWarning, match=f"it is {said}.*speed_mps"):
        assert size(flown(read(content, None))[1]).max() == pytest.approx(speed)


@pytest.mark.parametrize("text", [plan_text, waypoints_text])
@pytest.mark.parametrize("jump", [item(177, 3, 2), item(601, 9, 2)])
def test_a_jump_repeats_as_often_as_it_says(text, jump, read):
    places = flown(read(text([UP, item(600, 9), OUT, item(16, at=(0, 90), up=30), jump])))[0]
    assert visits(places, (300, 0, -30), 2) == visits(places, (0, 90, -30), 2) == 3


def test_an_endless_jump_is_flown_for_an_hour(read):
    with pytest.warns(UserWarning, match="item 4 repeats for ever"):
        assert 3600 < read([*SQUARE[:3], item(177, 2, -1)]).duration_s < 4600


@pytest.mark.parametrize("radius", [40, -40])
def test_turns_have_their_radius_number_and_direction(radius, read):
    places, velocity, acceleration = flown(read([UP, item(18, 3, 0, radius, at=(200, 0), up=30)]))
    spoke = places[:, 0] - 200 + 1j * places[:, 1]
    assert np.ptp(np.unwrap(np.angle(spoke))) == pytest.approx(3 * 2 * np.pi, abs=0.01)
    far = places[:, 0] > 200
    assert np.abs(spoke[far]) == pytest.approx(40, rel=2e-3)
    assert velocity[places[:, 0].argmax(), 1] == pytest.approx(10 * np.sign(radius), rel=0.01)
    assert size(acceleration[far]) == pytest.approx(10**2 / 40, rel=0.15)


def test_a_multirotor_hovers_where_a_wing_circles(read):
    items = [item(22, at=(300, 0), up=60), item(19, 100, 0, 90, at=(900, 0), up=60)]
    items += [item(16, 50, at=(900, 900), up=60), item(21, at=(0, 900))]
    places = flown(read(items))[0]
    assert np.sum(size(places - (900, 0, -60)) < 0.01) * STEP_S == pytest.approx(100, abs=0.2)
    with pytest.warns(UserWarning, match=r"a hold on the wing \(item 3\)"):
        places, velocity, _ = flown(read(plan_text(items, vehicleType=1), None))
    circling_s = np.sum(np.abs(size(places - (900, 0, -60)) - 90) < 0.2) * STEP_S
    assert 100 < circling_s < 100 + 2 * np.pi * 90 / 18
    assert size(velocity)[places[:, 2] < -10].min() > 0.6 * 18
    assert visits(places, (150, 0, -30), 0.3) == visits(places, (450, 900, -30), 0.3) == 1


def test_a_vtol_goes_up_and_down_in_a_hover_and_on_by_its_landing_pattern(read):
    pattern = {"complexItemType": "vtolLandingPattern", "loiterRadius": 75}
    pattern |= {"landingApproachCoordinate": [*degrees(900, 500), 20]}
    pattern |= {"landCoordinate": [*degrees(0, 500), 0], "loiterClockwise": False}
    items = [item(84, at=(200, 0), up=50), item(16, at=(900, 0), up=50), pattern]
    places, velocity, _ = flown(read(plan_text(items, vehicleType=20), None))
    assert visits(places, (0, 0, -25), 0.1) == visits(places, (0, 500, -10), 0.1) == 1
    assert size(velocity).max() == pytest.approx(18)


def test_a_mission_ends_at_its_landing_unless_a_take_off_follows(read):
    far = item(16, at=(900, 0), up=30)
    with pytest.warns(UserWarning, match="after item 4 are never reached"):
        track = read([UP, OUT, item(87), item(21), item(189), far, item(21)])
    assert track.position_m[-1] == pytest.approx([300, 0, 0], abs=0.01)
    with pytest.warns(UserWarning, match="takes off again after item 3"):
        places = flown(read([UP, OUT, item(21), item(93, 5), UP, far]))[0]
    assert visits(places, (300, 0, -15), 0.1) == 2 and places[-1, 0] == pytest.approx(900, abs=0.01)


@pytest.mark.parametrize("later_m", [50, 0])
def test_a_wing_climbs_out_at_its_pitch(read, later_m):
    items = [item(22, 10, up=50), item(16, at=(0, 3000), up=later_m)]
    _, east, down = flown(read(plan_text(items, vehicleType=1, firmwareType=3)))[0].T
    wanted = [100 * np.tan(np.radians(10)), 50, 50]
    assert np.interp([100, 400, 2900], east, -down) == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        plan_text([item(22, up=30), OUT, item(21)], vehicleType=20, firmwareType=3, cruiseSpeed=15),
        waypoints_text(
            [item(84, up=30, frame=0), item(16, at=(300, 0), up=518, frame=0), item(85)]
        ),
    ],
    ids=["22", "84 above the sea"],
)
def test_ardupilots_vtol_climbs_by_its_height_and_goes_over_to_its_wing(read, content):
    places, velocity, _ = flown(read(content, None))
    assert visits(places, (0, 0, -15), 0.1) == visits(places, (150, 0, -30), 0.3) == 1
    assert size(velocity).max() == pytest.approx(15) and places[:, 2].max() < 1e-6


def test_a_file_that_names_no_aircraft_is_flown_as_the_scenarios_airframe(read):
    track = read(waypoints_text([item(22, up=60), item(16, at=(900, 0), up=60)]), 20)
    wing = uw.Scenario(track=track, airframe=uw.Airframe("fixed_wing"))
    assert track.position_at(15)[0] == 0 and wing.track.position_at(15)[0] > 200
    assert changed(wing, {"airframe": "multirotor"}).track == track


@pytest.mark.parametrize(
    "content",
    [
        inav_text(
            [
                ("WAYPOINT", None, 40),
                ("POSHOLD_TIME", (300, 0), 40, 6, 800),
                ("SET_HEAD", None, 0, 90),
                ("WAYPOINT", (300, 200), 60, 400),
            ]
        ),
        litchi_text(POINTS),
        litchi_text(POINTS).replace(",", ";").replace(".", ","),
        litchi_text([(n, e, up / 0.3048, *rest) for n, e, up, *rest in POINTS], "ft"),
        kmz_bytes(wpml_text(POINTS)),
        kmz_bytes(wpml_text([(n, e, up + 488, *r) for n, e, up, *r in POINTS], "WGS84"), HOME),
    ],
    ids=["INAV", "Litchi", "semicolons", "feet", "DJI", "ellipsoid"],
)
def test_other_planners_missions_have_their_places_speeds_and_waits(read, content):
    track = read(content)
    places, velocity, _ = flown(track)
    assert track.origin_deg == pytest.approx(HOME[:2]) and visits(places, (0, 0, -20), 0.1) == 1
    assert np.sum(size(places - (300, 0, -40)) < 0.02) * STEP_S == pytest.approx(6, abs=0.25)
    at = [size(places - point).argmin() for point in ((150, 0, -40), (300, 100, -50))]
    assert size(velocity[at]) == pytest.approx([8, 4])
    assert places[-1] == pytest.approx([300, 200, -60], abs=0.02)


@pytest.mark.parametrize(
    ("finish", "end_m"),
    [("goHome", (0, 0, 0)), ("autoLand", (300, 200, 0)), ("gotoFirstWaypoint", (0, 0, -40))],
)
def test_djis_last_action(read, finish, end_m):
    track = read(kmz_bytes(wpml_text(POINTS, finish=finish)))
    assert track.position_m[-1] == pytest.approx(end_m, abs=0.02)


def test_inav_counts_an_inner_jump_again(read):
    steps = [("WAYPOINT", at, 30) for at in ((50, 0), (100, 0), (100, 80))]
    steps += [("JUMP", None, 0, 2, 2), ("JUMP", None, 0, 1, 1), ("LAND", (0, 80), 20)]
    places = flown(read(inav_text(steps)))[0]
    assert visits(places, (100, 80, -30), 2) == 6 and visits(places, (0, 80, -10), 0.1) == 1


def test_litchi_flies_straight_between_heights_over_the_ground(read, tmp_path):
    terrain = uw.read_terrain(write_tif(tmp_path / "hills.tif"))
    track = read(litchi_text([(0, 0, 30, 0, 0), (2000, 0, 30, 0, 0)], mode=1), terrain=terrain)
    assert visits(flown(track)[0], (1000, 0, -70), 0.3) == 1


def test_a_survey_is_flown_and_its_camera_is_named(read):
    corners = [(50, 0), (50, 100), (75, 100), (75, 0)]
    lines = [item(16, at=corner, up=40) for corner in corners]
    scan = {"Items": simple([lines[0], item(206, 25, frame=2), *lines[1:]])}
    with pytest.warns(UserWarning, match=r"skipped: camera \(item 2\); command 31000 \(item 6\)"):
        entries = [{"complexItemType": "survey", "TransectStyleComplexItem": scan}]
        places = flown(read(entries + simple([item(31000)], 6)))[0]
    assert [visits(places, (*corner, -40), 1.51) for corner in corners] == [1] * 4


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (plan_text([item(16, at=(90, 0), up=518, frame=0)]), None),
        (waypoints_text([item(16, at=(90, 0), up=518, frame=5)]), None),
        (plan_text([(16, 1, [0, 0, 0, None, 90, 0, -30])]), None),
        (plan_text([(16, 4, [0, 0, 0, None, 0, 90, 30])]), None),
        (plan_text([UP, item(16, at=(90, 0))]), None),
        (plan_text([item(16, at=(90, 0), up=30, frame=10)]), None),
        (
            waypoints_text([item(22, at=(0, 0), up=30, frame=5), item(16, at=(90, 0))], False),
            "home's is not in the file",
        ),
    ],
)
def test_each_frame_gives_the_same_place(content, said, read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert read(content, terrain="level").position_m[-1] == pytest.approx(
            [90, 0, -30], abs=0.01
        )
    assert [said in str(warning.message) for warning in caught] == [True] * bool(said)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# Field\n" + text.lower().replace("\t", "  ") + "\n\n").encode("utf-8-sig"),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace(".", ","),
        lambda text: text.replace(".", ",").replace("\t", ";").replace("110\n", "110;;;\n;;;\n"),
    ],
)
def test_waypoints_read_the_same_however_they_were_saved(saved, read):
    assert read(saved(waypoints_text(SQUARE))) == read(waypoints_text(SQUARE))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "empty"),
        ("time,x\n0,1", "not a mission"),
        ('{"fileType": "GeoFence"}', "no QGroundControl plan"),
        (plan_text(SQUARE)[:-9], "not valid JSON"),
        (waypoints_text(SQUARE)[:-9], "line 6 must have 12 fields"),
        (waypoints_text([item(16, "x")]), "parameter 1 of line 3 must be a number"),
        (plan_text(SQUARE, vehicleType=10), "rover"),
        ([UP, {"complexItemType": "StructureScan"}], "item 2 is a StructureScan"),
        ([UP, item(25)], r"item 2: command 25 \(follow\)"),
        ([UP, item(93, -1, 12)], "time of day"),
        ([UP, item(177, 7, 1)], "jumps to 7"),
        ([UP, item(16, up=9, frame=8)], "frame 8"),
        ([UP, (16, 3, [0, 0, 0, 0, HOME[1], HOME[0], 30])], "latitude comes first"),
        ([item(206)], "no waypoint"),
        ([UP, item(16, up=9, frame=10)], "item 2: its height is over the terrain.*level"),
        (litchi_text(POINTS, mode=1), "over the terrain"),
        (litchi_text(POINTS).replace(",40,", ",,"), r"altitude\(m\) of waypoint 1 is missing"),
        (litchi_text(POINTS[:1] * 40_000), "1 to 65,535 items"),
        (inav_text([("WAYPOINT", (9, 0), 520, 0, 0, 1)]), "above the sea.*terrain"),
        (inav_text([("FLIP", None, 0)]), "item 1 has the action 'FLIP'"),
        (inav_text([("RTH", None, 0)])[:-3], "not valid XML"),
        (kmz_bytes(None), "no wpmz/waylines.wpml"),
        (kmz_bytes(wpml_text(POINTS))[:-30], "not a valid .kmz"),
        (kmz_bytes(wpml_text(POINTS, "WGS84")), "reference take-off point"),
        (kmz_bytes(" " * (17 << 20)), "too large"),
        ([UP, item(19, 1e7)], "would last over"),
        ([UP, item(18, 1e9, 0, 5)], "over 100,000 points"),
        ([UP, item(177, 2, -1)], "do not end"),
        ("QGC WPL 110\n" + "1 0 2 206 0 0 0 0 0 0 0 1\n" * 65_536, "1 to 65,535 items"),
        (" " * (17 << 20), "too large"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_cannot_be_flown_is_refused_by_name(content, said, read):
    with pytest.raises(ValueError, match=rf"mission(\.kmz)?: .*({said})"):
        read(content)


def test_the_planners_own_samples_are_flown_or_refused_by_name():
    for name in ("qgroundcontrol_sample.plan", "qgroundcontrol_sample_with_survey.plan"):
        track = uw.read_mission(public_file(f"formats/{name}"))
        assert -track.position_m[:, 2].min() == pytest.approx(50)
        assert track.origin_deg == pytest.approx((47.398, 8.546), abs=0.01)
    assert uw.read_mission(public_file("formats/mission_planner_sample.waypoints")).duration_s > 9
    with pytest.raises(ValueError, match="item 2 is a StructureScan"):
        uw.read_mission(public_file("formats/qgroundcontrol_sample_with_structured_scan.plan"))


def test_a_track_key_takes_a_mission_by_any_name(tmp_path):
    (tmp_path / "way.txt").write_text(waypoints_text(SQUARE))
    (tmp_path / "s.yaml").write_text("track: {path: way.txt, speed_mps: 36 km/h, face: travel}")
    scenario = uw.load_scenario(tmp_path / "s.yaml")
    assert scenario.track == uw.read_mission(tmp_path / "way.txt", 10, face="travel")
    uw.save_scenario(scenario, tmp_path / "again.json")
    assert uw.load_scenario(tmp_path / "again.json") == scenario
    with pytest.raises(ValueError, match="type mission has no start_s"):
        changed(scenario, {"track": "way.txt", "track_start_s": 5}, tmp_path)


level = st.integers(-300, 300) | st.floats(-300, 300)
commands = st.builds(
    lambda command, params, at, up: item(command, *params, at=at, up=up),
    st.sampled_from([16, 16, 16, 18, 19, 20, 21, 22, 31, 82, 84, 85, 93, 115, 177, 178, 3000]),
    st.tuples(*[st.integers(0, 4)] * 2, st.sampled_from([0, 2, 30, -80])),
    st.none() | st.tuples(level, level),
    st.sampled_from([0, 30]) | st.floats(0, 120),
)


@given(st.lists(commands, max_size=8), st.sampled_from([1, 2, 20]), st.floats(4, 40))
def test_any_mission_is_smooth_and_stays_above_the_ground(tmp_path_factory, items, vehicle, speed):
    file = tmp_path_factory.mktemp("mission") / "a.plan"
    file.write_text(plan_text([UP, OUT, *items], vehicleType=vehicle))
    try:
        track = uw.read_mission(file, speed)
    except ValueError as error:
        assert "jumps to" in str(error)
        return
    places, velocity, acceleration = flown(track)
    assert places[:, 2].max() < 1e-6 and not places[0].any()
    assert size(velocity).max() < speed * 1.001
    assert size(acceleration).max() < (5 if vehicle == 2 else 9.81) * 1.01


@pytest.mark.parametrize(
    "content",
    [
        plan_text(SQUARE),
        waypoints_text(SQUARE),
        inav_text(
            [("WAYPOINT", (90, 0), 30, 500, 0, 0), ("JUMP", None, 0, 1, 1), ("RTH", None, 0)]
        ),
        litchi_text(POINTS),
        wpml_text(POINTS),
    ],
    ids=["plan", "waypoints", "INAV", "Litchi", "DJI"],
)
@given(data=st.data())
def test_a_damaged_mission_is_read_or_refused(tmp_path_factory, content, data):
    file = tmp_path_factory.mktemp("mission") / ("a.kmz" if "<kml" in content else "a.plan")
    at = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.sampled_from(["", "nan", "e99", "-", "null", "[]", "\0"]) | st.text())
    saved = (content[:at] + patch + content[at + data.draw(st.integers(0, 9)) :]).encode()
    if file.suffix == ".kmz":
        saved = bytearray(kmz_bytes(saved))
        saved[data.draw(st.integers(0, len(saved) - 1))] ^= data.draw(st.sampled_from([0, 1, 255]))
    file.write_bytes(saved)
    try:
        assert np.isfinite(uw.read_mission(file).position_at([0, 50])).all()
    except ValueError as error:
        assert str(error).startswith(str(file))
