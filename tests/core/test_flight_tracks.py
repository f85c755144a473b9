"""Position from flight logs, against a path in closed form."""

import warnings

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from log_files import dataflash_of, table, telemetry_of, ulog_of, wxyz

T = np.arange(401) / 10
ATTITUDE = np.c_[T, np.sin(5 * T), np.cos(7 * T), 90 + np.sin(np.pi * T)]
NED = "t,north,east,down,vn,ve,vd"
FULL = "t,roll,pitch,yaw,north,east,down,vn,ve,vd"
Z_UP = np.array([1, -1, -1])
#: Metres in a degree of latitude and of longitude at 45 degrees north, from tables of WGS 84.
DEGREE_M = np.array([111131.8, 78846.8])


def path(t=T, seed=0):
    rng = np.random.default_rng(seed)
    size, rate, phase = rng.uniform([[0.3], [0.3], [0]], [[1], [1.5], [6]], (3, 3))
    angle = np.outer(t, rate) + phase
    return size * np.sin(angle) + [30, -20, -10], size * rate * np.cos(angle)


P, V = path()


@pytest.fixture
def read(tmp_path):
    def read(content, *window, notes=None, **options):
        file = tmp_path / "flight"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            track = uw.read_flight_track(file, *window, **options)
        assert not [str(each.message) for each in warned if each.category is RuntimeWarning]
        said = " ".join(str(each.message) for each in warned)
        assert notes is None or (notes in said if notes else not said)
        return track

    return read


def assert_is(track, start_s=0, end_s=40, within_m=0.005, seed=0):
    assert track.time_s[[0, -1]] == pytest.approx([0, end_s - start_s], abs=1e-5)
    true, _ = path(start_s + track.time_s, seed)
    assert np.abs(track.position_m - (true - true[0])).max() < within_m


def degrees(p):
    return p[:, :2] / DEGREE_M + [45, 180]


def ulog(p, v, **more):
    fields = dict(zip(("t", "x", "y", "z", "vx", "vy", "vz"), (T + 9, *p.T, *v.T)))
    attitude = {"t": T + 9, "q": wxyz(ATTITUDE)}
    return ulog_of(vehicle_attitude=attitude, vehicle_local_position=fields | more)


def ardupilot(name, text=False):
    def write(p, v):
        rows = np.c_[T, 0 * T, v, p]
        if name == "XKF1":  # with a second core that is lost
            rows = np.vstack([rows, np.c_[T, 1 + 0 * T, 3 * v, -p]])
        state = {name: ("TimeUS,C,VN,VE,VD,PN,PE,PD", rows)}
        return dataflash_of(text, ATT=("TimeUS,Roll,Pitch,Yaw", ATTITUDE), **state)

    return write


def tlog(**kinds):
    return telemetry_of(attitude=np.c_[T, np.radians(ATTITUDE[:, 1:]), np.zeros((401, 3))], **kinds)


def global_int(p, v):
    place = (degrees(p) + 180) % 360 - 180
    rows = np.c_[place * 1e7, -1e3 * p[:, 2], 0 * T, v * 100, 0 * T].round().astype(int).tolist()
    return tlog(global_position_int=[(t, *row) for t, row in zip(T, rows)])


def edgetx(p, v):
    """It passes midnight."""
    clocks = np.datetime64("2025-04-12T23:59:40") + (T * 1e3).round().astype("m8[ms]")
    angles = np.radians(ATTITUDE[:, [2, 1, 3]]) * [-1, 1, 1]
    rows = [
        (*str(clock).split("T"), -50, *turn, f"{north} {east}", -down, 0, -1024)
        for clock, turn, (north, east), down in zip(clocks, angles, degrees(p), p[:, 2])
    ]
    return table(rows, "Date,Time,1RSS(dB),Ptch(rad),Roll(rad),Yaw(rad),GPS,Alt(m),Rud,Thr")


def gpx(p, v):
    points = "".join(
        f'<trkpt lat="{north}" lon="{east}">\n<ele>{-down}</ele>'
        f"<time>2025-04-12T10:00:{t:06.3f}Z</time></trkpt>\n"
        for t, (north, east), down in zip(T, degrees(p), p[:, 2])
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        "<metadata><time>2020-01-01T00:00:00Z</time></metadata>"
        f'<wpt lat="1" lon="2"><ele>3</ele></wpt><trk><trkseg>{points}</trkseg></trk></gpx>'
    )


WRITERS = {
    "ulog": ulog,
    "EKF1": ardupilot("EKF1"),
    "NKF1": ardupilot("NKF1"),
    "XKF1": ardupilot("XKF1"),
    "text": ardupilot("XKF1", True),
    "local": lambda p, v: tlog(local_position_ned=np.c_[T, p, v]),
    "global": global_int,
    "metres": lambda p, v: table(np.c_[T, p, v], NED),
    "with attitude": lambda p, v: table(np.c_[ATTITUDE, p], "t,roll,pitch,yaw,x_m,y_m,z_m"),
    "other units": lambda p, v: table(
        np.c_[T, p / [0.01, 0.01, -0.3048], v * [3.6, 3.6, -100]],
        "Time (s);PosN [cm];PosE [cm];Height (ft);VelN (km/h);VelE (km/h);vel_up (cm/s)",
        ";",
    ),
    "degrees": lambda p, v: table(np.c_[T, degrees(p), -p[:, 2]], "TIME,LAT,LON,ALT"),
    "dronedeploy": lambda p, v: (
        "#Flight Recorder\n\n"
        + table(
            np.c_[T, 1 + 0 * T, T, degrees(p), -p[:, 2] / 0.3048],
            "Elapsed Time (sec)\tDevice Latitude (Degrees)\tAircraft Ultrasonic Altitude (ft)\t"
            "Aircraft Latitude (Degrees)\tAircraft Longitude (Degrees)\t"
            "Aircraft Barometric Altitude (ft)",
            "\t",
        )
    ),
    "euroc": lambda p, v: table(
        np.c_[T * 1e9 + 1.4e18, p * Z_UP, wxyz(ATTITUDE) * [1, *Z_UP], v * Z_UP],
        "#timestamp, "
        + ", ".join(
            [f"p_RS_R_{k} [m]" for k in "xyz"]
            + [f"q_RS_{k} []" for k in "wxyz"]
            + [f"v_RS_R_{k} [m s^-1]" for k in "xyz"]
        ),
    ),
    "tum": lambda p, v: table(
        np.c_[T + 1.3e9, p * Z_UP, wxyz(ATTITUDE)[:, 1:] * Z_UP, wxyz(ATTITUDE)[:, 0]],
        "# ground truth trajectory\n# timestamp tx ty tz qx qy qz qw",
        " ",
    ),
    "edgetx": edgetx,
    "gpx": gpx,
    "inav": lambda p, v: table(
        np.c_[T * 1e6, np.c_[p, v] * np.tile([100, 100, -100], 2)],
        ",".join(["time (us)", *(f"nav{k}[{i}]" for k in ("Pos", "Vel") for i in range(3))]),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format(name, read):
    for seed, window in enumerate([(0, 40), (12, 30)]):
        track = read(WRITERS[name](*path(seed=seed)), *window)
        assert_is(track, *window, within_m=0.01 if name == "global" else 0.005, seed=seed)


@pytest.mark.parametrize("name", ["dronedeploy", "euroc", "tum", "edgetx", "gpx"])
def test_text_formats_however_they_are_saved(name, read):
    text, delimiter = WRITERS[name](P, V), {"dronedeploy": "\t", "tum": " "}.get(name, ",")
    saved = [text.upper(), text.lower().replace("\n", "\r\n").encode("utf-16")]
    if name != "gpx":
        german = text.replace("# ", "#").replace(delimiter, ";").replace(".", ",")
        saved.append(german.encode("utf-8-sig"))
    if name in ("euroc", "edgetx"):
        saved.append(text.replace("_", " ").replace("(", "\uff08").replace(")", "\uff09"))
    for content in saved:
        assert read(content) == read(text)


@pytest.mark.filterwarnings("ignore:.*10 Hz")
@pytest.mark.parametrize("name", ["euroc", "tum", "edgetx"])
def test_the_attitude_is_in_the_frame_of_the_track(name, tmp_path):
    (file := tmp_path / "flight").write_text(WRITERS[name](P, V))
    with warnings.catch_warnings(record=True) as warned:
        log = uw.read_flight_log(file)
    assert np.c_[log.roll_deg, log.pitch_deg, log.yaw_deg] == pytest.approx(ATTITUDE[:, 1:])
    if name == "edgetx":
        assert "columns={'pitch': '-Ptch(rad)'}" in str(warned[0].message)
        other = uw.read_flight_log(file, columns={"pitch": "-Ptch(rad)"})
        assert other.pitch_deg == pytest.approx(-log.pitch_deg)


def test_what_a_gpx_file_lacks_is_named(read, tmp_path):
    assert_is(read(gpx(P, V)[:-60], notes="cut off"), end_s=39.9)
    with pytest.raises(ValueError, match="GPX file holds no attitude"):
        uw.read_flight_log(tmp_path / "flight")
    with pytest.raises(ValueError, match="no track points with times"):
        read(gpx(P, V).replace("time>", "name>"))
    with pytest.raises(ValueError, match="entities"):
        read('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>')


@pytest.mark.parametrize("mark", " \u00a0\u202f'")
def test_grouped_digits_beside_a_decimal_comma(mark, read):
    rows = [[f"{x:_.4f}".replace("_", mark) for x in row] for row in np.c_[T + 990, P + 1e3, V]]
    assert_is(read(table(rows, NED.replace(",", ";"), ";").replace(".", ","), notes=""))


def test_position_that_cannot_be_read_is_named(read):
    with pytest.raises(ValueError, match=r"no position .*columns=\{'north'"):
        read(table(np.c_[ATTITUDE, P], "t,roll,pitch,yaw,a,b,c"))
    with pytest.raises(ValueError, match="'1k2', under 'north'"):
        read(table([(*row, "1k2", "1k2", 3) for row in ATTITUDE], FULL[:-9]))


LOCATED = {
    "POS": dataflash_of(
        ATT=("TimeUS,Roll,Pitch,Yaw", ATTITUDE),
        XKF1=("TimeUS,VN,VE,VD,PN,PE,PD", np.c_[T, V, P]),
        POS=("TimeUS,Lat,Lng,Alt", np.c_[T, degrees(P), T]),
    ),
    "GPS": dataflash_of(
        True,
        ATT=("TimeUS,Roll,Pitch,Yaw", ATTITUDE),
        EKF1=("TimeUS,VN,VE,VD,PN,PE,PD", np.c_[T, V, P]),
        GPS=("TimeUS,Status,Lat,Lng", np.c_[T, 1 + 2 * (T > 25), degrees(P) - np.c_[T <= 25]]),
    ),
    "ulog": ulog(P, V, ref_lat=45 + 0 * T, ref_lon=180 + 0 * T),
    "both": table(np.c_[T, P, degrees(P)], "t,north,east,down,lat,lon"),
    "poor first fix": WRITERS["degrees"](P + np.outer(T < 1, [90, 0, 0]), V),
    **{name: WRITERS[name](P, V) for name in ("global", "edgetx", "gpx")},
}


@pytest.mark.parametrize("name", LOCATED)
def test_a_track_knows_where_it_starts(name, read):
    pytest.importorskip("pymap3d")
    for start in (0, 12):
        miss = (read(LOCATED[name], start).origin_deg - degrees(P)[10 * start] + 180) % 360 - 180
        assert np.abs(miss * DEGREE_M).max() < 0.1  # the fix is up to a row away
    assert read(WRITERS["metres"](P, V)).origin_deg is None


def test_bias_and_steps_are_blended_away_and_reported(read, tmp_path):
    fixes = np.repeat(np.random.default_rng(1).normal(0, 0.02, (201, 3)), 2, axis=0)[:401]
    track = read(table(np.c_[ATTITUDE, P + fixes, np.add(V, [0, 0.05, -0.08])], FULL), notes="")
    with pytest.warns(UserWarning, match="10 Hz"):
        bias = uw.fit_hover(tmp_path / "flight", start_s=0).velocity_bias_mps
    assert bias == pytest.approx([0, 0.05, -0.08], abs=0.002)
    assert_is(track, within_m=0.05)  # the fixes' slow part is 1 cm RMS at each end
    assert np.abs(np.diff(track.position_m - P, axis=0)).max() / 0.1 < 0.01


def test_a_step_too_small_for_a_float_is_no_rounding(read):
    north = np.r_[0, 1e-320, 0, P[3:, 0] - P[2, 0]]
    assert read(table(np.c_[T, north, P[:, 1:]], "t,north,east,down")).duration_s == 40


def test_resets_are_no_motion(read):
    late = T > 20
    counted = ulog(P + np.outer(late, [0.15, -0.1, 0]), V, xy_reset_counter=7 + late)
    assert_is(read(counted, notes="1 reset(s) of the position"))
    jumped = P + np.outer(late, [3, -40, 1])
    assert_is(read(WRITERS["EKF1"](jumped, V), notes="1 reset"))
    assert_is(read(table(np.c_[T, jumped], "t,north,east,down"), notes="1 reset"), within_m=0.03)
    track = read(ulog(P, V + np.outer(late, [0.3, 0, 0]), vxy_reset_counter=late))
    assert_is(track, within_m=0.02)


def test_a_slow_fix_that_is_repeated_in_a_fast_table_is_no_staircase(read):
    held = np.repeat(P[::4] + np.outer(T[::4], [10, 0, 0]), 4, axis=0)[:401]
    track = read(table(np.c_[T, held], "t,north,east,down"))
    assert np.abs(track.position_at(T) - (P - P[0] + np.outer(T, [10, 0, 0]))).max() < 0.01


def test_what_is_missing_is_said(read):
    assert_is(read(table(np.c_[T, V], "t,vn,ve,vd"), notes="integrated"), within_m=0.01)
    assert_is(read(table(np.c_[T, P], "t,north,east,down"), notes="without velocity"))
    patchy = np.where((abs(T - 20) < 3)[:, None], np.nan, V)
    assert_is(read(table(np.c_[T, P, patchy], NED), notes="gaps"), within_m=0.05)
    read(ulog(P, V, xy_valid=T > 9, v_xy_valid=T > 9), notes="known only from 9.1 to 40 s")
    read(ulog(P, V, xy_valid=0 * T, v_xy_valid=0 * T), notes="north and east never change")
    for content in (table(ATTITUDE), ulog(0 * P, 0 * V), ulog(np.nan * P, np.nan * V)):
        with pytest.raises(ValueError, match="position"):
            read(content)


def test_position_finds_its_part_of_a_log_whose_clock_restarts(read):
    content = tlog() + tlog(local_position_ned=np.c_[T, P, V])
    assert_is(read(content, 53, 71, notes="restarts"), 12, 30)


def test_remove_mean_turns_the_track_with_the_heading(read):
    turned = read(ulog(P, V), remove_mean=True).position_m  # the nose points east
    north, east, down = (P - P[0]).T
    assert np.abs(turned - np.c_[east, -north, down]).max() < 0.005


def test_degrees_are_not_taken_for_metres(read, tmp_path):
    content = table(
        np.c_[ATTITUDE, degrees(P) - [0, 170], P[:, 2]], "t,roll,pitch,yaw,north,east,down"
    )
    with pytest.raises(ValueError, match="look like degrees"):
        read(content)
    with pytest.warns(UserWarning, match="10 Hz"):
        assert len(uw.read_flight_log(tmp_path / "flight").time_s) == 401
    assert_is(read(content, columns={"latitude": "north", "longitude": "east"}))
    with pytest.raises(ValueError, match="look like degrees"):
        read(WRITERS["degrees"](P, V), columns={"north": "LAT", "east": "LON"})
    with pytest.raises(ValueError, match="check its unit"):
        read(table(np.c_[T, P], "t,lat,lon,alt"))


@pytest.mark.parametrize("name", WRITERS)
def test_damage_ends_in_a_track_or_a_clear_error(name, read, capfd):
    rng, content = np.random.default_rng(4), WRITERS[name](P, V)
    content = np.frombuffer(content if isinstance(content, bytes) else content.encode(), np.uint8)
    for _ in range(6):
        damaged = content[: rng.integers(20, 2 * len(content))].copy()
        damaged[rng.integers(len(damaged), size=20)] = rng.integers(256, size=20)
        try:
            assert np.isfinite(read(damaged.tobytes()).position_m).all()
        except ValueError as error:
            assert "flight: " in str(error)
    assert capfd.readouterr() == ("", "")
