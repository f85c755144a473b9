"""What particular autopilots and ground stations write."""

import warnings

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from log_files import dataflash_of, flight, table, telemetry_of, ulog_of, wxyz
from scipy.spatial.transform import Rotation

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = flight()
T = ROWS[:, 0]


@pytest.fixture
def read(tmp_path):
    def read(content, *window, **options):
        path = tmp_path / "flight"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return uw.read_flight_log(path, *window, **options)

    return read


def rotations(rows):
    return Rotation.from_euler("ZYX", rows[:, :0:-1], degrees=True)


def assert_is(log, rows=ROWS, within_deg=1e-3):
    assert log.time_s == pytest.approx(rows[:, 0] - rows[0, 0], abs=1e-5)
    found = rotations(np.transpose([log.time_s, log.roll_deg, log.pitch_deg, log.yaw_deg]))
    assert np.degrees((found.inv() * rotations(rows)).magnitude()).max() < within_deg


def inav(rows):
    cells = np.c_[rows[:, 0] * 1e3, rows * [1e6, 10, -10, 10]].round().astype(int)
    return table(cells, "loopIteration,time (us),attitude[0],attitude[1],attitude[2]")


def betaflight(rows):
    q = wxyz(rows)
    xyz = q[:, 1:] * np.sign(q[:, :1]) * [32767, -32767, -32767]
    header = "time (us), imuQuaternion[0], imuQuaternion[1], imuQuaternion[2]"
    return table(np.c_[rows[:, 0] * 1e6, xyz].round().astype(int), header)


def ros(rows):
    ns = (rows[:, 0] * 1e9).round()
    header = "nsecs,secs," + ",".join(f"orientation.{part}" for part in "wxyz")
    return table(np.c_[ns % 1e9, ns // 1e9 + 1.7e9, wxyz(rows)], header)


def qgroundcontrol(rows):
    header = "Timestamp,roll,pitch,heading,rollRate,altitudeRelative,flightTime,setpoint.roll"
    cells = [(f"2024-01-01 12:00:{t:06.3f}", *angles, 0, 9, "00:00:00", 0) for t, *angles in rows]
    return table(cells, header)


def mavlogdump(rows):
    header = "timestamp," + ",".join(
        f"ATTITUDE.{k}" for k in ("time_boot_ms", "roll", "pitch", "yaw")
    )
    return table(np.c_[1.7e9 + 2 * rows[:, 0], 1e3 * rows[:, 0], np.radians(rows[:, 1:])], header)


def quaternion_dump(rows):
    names = (f"ATTITUDE_QUATERNION.{k}" for k in ("time_boot_ms", "q1", "q2", "q3", "q4"))
    return table(np.c_[1e3 * rows[:, 0], wxyz(rows)], ",".join(names))


TABLES = [inav, betaflight, ros, qgroundcontrol, mavlogdump, quaternion_dump]


@pytest.mark.parametrize("write", TABLES)
def test_a_loggers_table_however_it_is_saved(write, read):
    rng = np.random.default_rng(1)
    for respell in (
        str,
        str.upper,
        str.lower,
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"),
    ):
        rows = ROWS + rng.uniform(-1, 1, 4) * [0, 2, 1, 140]
        assert_is(read(respell(write(rows))), rows, 0.1 if write is inav else 0.05)


@pytest.mark.parametrize("mark", ",. ")
def test_grouped_thousands_are_no_decimals(mark, read):
    rows = ROWS + np.array([52, 0, 0, 200])
    header, *lines = inav(rows).splitlines()
    cells = [[f"{int(cell):_}".replace("_", mark) for cell in line.split(",")] for line in lines]
    assert_is(read(table(cells, header.replace(",", ";"), ";")), rows, 0.1)


def test_a_quaternion_only_tlog(read):
    assert_is(read(telemetry_of(attitude_quaternion=np.c_[T, wxyz(ROWS), np.zeros((300, 3))])))


def test_one_of_two_vehicles_is_chosen(read):
    flights = {7: ROWS, 9: ROWS[:200] * [1, 2, 3, 1]}
    content = b"".join(
        telemetry_of(system, attitude=np.c_[r[:, 0], np.radians(r[:, 1:]), 0 * r[:, 1:]])
        for system, r in flights.items()
    )
    with pytest.warns(UserWarning, match="systems 7, 9 .* 7 is used; system"):
        assert_is(read(content))
    assert_is(read(content, system=9), flights[9])
    with pytest.raises(ValueError, match=r"one of the log's \(7, 9\)"):
        read(content, system=1)
    with pytest.raises(ValueError, match="tlog files only"):
        read(table(ROWS), system=1)


@pytest.mark.parametrize("text", [False, True])
def test_fast_ang_replaces_att_where_it_was_logged(text, read):
    names = "TimeUS,Roll,Pitch,Yaw"
    assert_is(read(dataflash_of(text, ATT=(names, ROWS[::10]), ANG=(names, ROWS))))
    assert_is(read(dataflash_of(text, ATT=(names, ROWS), ANG=(names, ROWS[::10]))))
    late = dataflash_of(text, ATT=(names, ROWS[::10]), ANG=(names, ROWS[100:]))
    assert_is(read(late, 1), ROWS[100:])


def test_att_without_a_time_is_old_not_damaged(read):
    with pytest.raises(ValueError, match="ATT messages have no time"):
        read(dataflash_of(ATT=("RollIn,Roll,Pitch,Yaw", ROWS)))


@pytest.mark.parametrize("kind", ["ulog", "csv", "no delta"])
def test_px4_resets_are_undone(kind, read):
    first, second = Rotation.from_rotvec([[0.02, -0.03, 0.5], [0, 0, -0.2]])
    truth = rotations(ROWS)
    parts = first.inv() * truth[:50], truth[50:250], second * truth[250:]
    q = np.roll(np.vstack([part.as_quat() for part in parts]), 1, axis=1)
    counter = np.repeat([255, 0, 1], [50, 200, 50])
    delta = np.roll([second.as_quat(), first.as_quat(), second.as_quat()], 1, axis=1)
    delta = np.repeat(delta, [50, 200, 50], axis=0) * (kind != "no delta")
    fields = {"t": T + 9, "q": q, "delta_q_reset": delta, "quat_reset_counter": counter}
    content = ulog_of(vehicle_attitude=fields)
    if kind == "csv":
        names = [f"{name}[{i}]" for name in ("q", "delta_q_reset") for i in range(4)]
        header = ",".join(["timestamp", *names, "quat_reset_counter"])
        content = table(np.c_[T * 1e6, q, delta, counter], header)
    with pytest.warns(UserWarning, match="2 reset"):
        assert_is(read(content), within_deg=0.3 if kind == "no delta" else 1e-3)


def test_a_jump_that_no_log_marks_is_warned_of(read):
    with pytest.warns(UserWarning, match=r"jumps by 8\S* deg at 1.5 s"):
        read(table(ROWS + np.outer(T > 1.5, [0, 0, 0, 8])))


def test_times_of_zero_are_left_out(read):
    rows = np.insert(np.add(ROWS, [300, 0, 0, 0]), [0, 0, 0, 100, 100, 300], 0, axis=0)
    with pytest.warns(UserWarning, match="6 of 306 .* their time is 0"):
        assert_is(read(ulog_of(vehicle_attitude={"t": rows[:, 0], "q": wxyz(rows)})))


@pytest.mark.parametrize("mean", list(Rotation.random(5, random_state=2)))
def test_remove_mean_takes_out_a_rotation(mean, read):
    turns = np.outer(np.arange(301) / 300, [3, 5, 2]) * 2 * np.pi
    wobble = np.c_[np.arange(301) / 100, np.sin(turns) * [0.3, 0.3, 2]]
    flown = (mean * rotations(wobble)).as_euler("ZYX", degrees=True)[:, ::-1]
    assert_is(read(table(np.c_[wobble[:, 0], flown]), remove_mean=True), wobble, 0.01)


def test_the_hint_names_likely_columns(read):
    with pytest.raises(ValueError, match="'roll': 'a_deg', 'pitch': 'b_deg', 'yaw': 'c_deg'"):
        read(table(np.c_[T, ROWS], "n,time_s,a_deg,b_deg,c_deg"))


@pytest.mark.parametrize("write", TABLES)
def test_damage_ends_in_a_log_or_a_clear_error(write, read):
    rng, content = np.random.default_rng(3), np.frombuffer(write(ROWS[:30]).encode(), np.uint8)
    for _ in range(25):
        damaged = content[: rng.integers(20, 2 * len(content))].copy()
        damaged[rng.integers(len(damaged), size=4)] = rng.choice(list(b'\0\n",;-e9.\xff'), 4)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                assert len(read(damaged.tobytes()).time_s) >= 2
            except ValueError as error:
                assert "flight: " in str(error)
