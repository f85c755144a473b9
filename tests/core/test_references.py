"""Autopilots whose home, Earth, clock or company is not the plain one, live and in logs."""

import numpy as np
import pytest
import scipy.ndimage
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.mavlink.listener import Listener, read_address
from gnuradio.uavwobble._formats.mavlink.player import packets
from log_files import table, ulog_of
from mavlink_feeds import HOME, autopilot, in_order, second, tlog
from pymap3d import geodetic2ned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
USUAL = {"attitude": 10, "global_position_int": 10, "local_position_ned": 10}
SEA_M, PX4_M = 431.0, 6_371_000


def heard(frames, systems=(), origin_deg=None):
    poses, address = [], read_address("udp:127.0.0.1:14551")  # never opened
    listener = Listener(address, systems, origin_deg, lambda _, pose: poses.append(pose), print)
    for _, frame in frames:
        listener.take(frame)
    return {key: np.array([pose[key] for pose in poses]) for key in ("time_s", "position_m")}


def track_of(frames, path, **more):
    path.write_bytes(tlog(frames))
    return uw.read_flight_track(path, **more)


def climbing(home_m, local=True, stamp=lambda ms: ms, first_s=20, kind=3):
    """It stands for 2 s, and then climbs at 2 m/s. `home_m(t)` is over the sea."""
    link = second.MAVLink(None, 1, 1)
    frames = [(0, link.heartbeat_encode(2, kind, 0, 0, 0).pack(link))]
    for t in np.arange(0, 10, 0.1).round(1):
        ms, up, rate = round((first_s + t) * 1e3), 2 * max(t - 2, 0), 2 * (t >= 2)
        fix = *np.multiply(HOME, 1e7), (SEA_M + up) * 1e3, (SEA_M + up - home_m(t)) * 1e3
        fix = link.global_position_int_encode(stamp(ms), *map(round, fix), 0, 0, -100 * rate, 0)
        messages = [link.attitude_encode(ms, *[0] * 6), fix]
        messages += [link.local_position_ned_encode(ms, 0, 0, -up, 0, 0, -rate)] * local
        frames += [(t, message.pack(link)) for message in messages]
    return frames


@pytest.mark.parametrize("origin_deg", [None, HOME])
@pytest.mark.parametrize("local", [True, False])
@pytest.mark.parametrize(
    ("home_m", "kind"),
    [(lambda t: SEA_M + 8 * (t > 6), 3), (lambda t: SEA_M * (t > 1.5), 12)],
    ids=["armed again", "no home yet"],
)
def test_the_height_does_not_move_with_home(home_m, kind, local, origin_deg):
    poses = heard(climbing(home_m, local, kind=kind), origin_deg=origin_deg)
    wanted = 2 * np.maximum(poses["time_s"] - 22, 0)
    assert len(wanted) > 80 and -poses["position_m"][:, 2] == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("first_s", [20, 4290])  # the microseconds wrap at 4,295 s
def test_stamps_in_microseconds(first_s, tmp_path):
    frames = climbing(lambda t: SEA_M, False, lambda ms: 1000 * ms % 2**32, first_s, 0)
    times = heard(frames, origin_deg=HOME)["time_s"]
    assert times == pytest.approx(first_s + np.arange(100) / 10)
    track = track_of(frames, tmp_path / "log.tlog")
    assert track.position_at(7.0)[2] == pytest.approx(-10, abs=0.15)


@pytest.mark.parametrize(("system", "kind", "beat_s"), [(255, 6, 0.9), (2, 5, 0), (2, 5, 0.9)])
def test_a_station_that_is_heard_first_is_not_followed(system, kind, beat_s, tmp_path):
    link = second.MAVLink(None, system, 1)
    beat = [(beat_s, link.heartbeat_encode(kind, 3, 0, 0, 0).pack(link))]
    rates = {"attitude": 50, "global_position_int": 10}
    station = autopilot(5, system, (900, 0, 0), flight=lambda t: np.zeros((3, 3)), **rates)
    aircraft = autopilot(5, **{name: (hz, 0.5) for name, hz in USUAL.items()})
    frames, alone = in_order(beat, station, aircraft), heard(aircraft)["position_m"]
    places = heard(frames)["position_m"]
    assert len(places) > 35 and places == pytest.approx(alone[-len(places) :], abs=0.03)
    assert np.abs(heard(frames, [system])["position_m"]).max() < 0.01
    wanted = track_of(aircraft, tmp_path / "log.tlog").position_m
    assert track_of(frames, tmp_path / "log.tlog").position_m == pytest.approx(wanted)
    assert [data for _, data in packets(tmp_path / "log.tlog")] == [data for _, data in aircraft]


def on_a_sphere(north, east, radius_m):
    """The latitude and longitude that lie so far from HOME, along a great circle."""
    arc, bearing, home = np.hypot(north, east) / radius_m, np.arctan2(east, north), np.radians(HOME)
    sin, cos = np.sin(home[0]), np.cos(home[0])
    latitude = np.arcsin(sin * np.cos(arc) + cos * np.sin(arc) * np.cos(bearing))
    turn = np.arctan2(np.sin(bearing) * np.sin(arc) * cos, np.cos(arc) - sin * np.sin(latitude))
    return np.degrees([latitude, home[1] + turn])


@pytest.mark.parametrize("velocity", [(0, 30), (-25, 10)])
@pytest.mark.parametrize(
    ("form", "radius_m"), [("tlog", PX4_M), ("tlog", 6_378_137), ("ulg", PX4_M)]
)
def test_local_metres_are_put_onto_wgs_84(form, radius_m, velocity, tmp_path):
    times, link, frames = np.arange(0, 200.1, 0.5), second.MAVLink(None, 1, 1), []
    places = np.outer(velocity, times)
    fixes, path = on_a_sphere(*places, radius_m), tmp_path / "log"
    for t, place, fix in zip(times, places.T, np.rint(fixes.T * 1e7).astype(int)):
        ms = round(t * 1e3)
        messages = [link.attitude_encode(ms, *[0] * 6)]
        messages.append(link.local_position_ned_encode(ms, *place, -50, *velocity, 0))
        messages.append(link.global_position_int_encode(ms, *fix, 500_000, 50_000, 0, 0, 0, 0))
        frames += [(t, message.pack(link)) for message in messages]
    path.write_bytes(tlog(frames))
    if form == "ulg":
        local = dict(zip(("x", "y", "vx", "vy", "ref_lat", "ref_lon"), (*places, *velocity, *HOME)))
        turned = {"timestamp": times, "q": np.tile([1, 0, 0, 0], (len(times), 1))}
        local = {"timestamp": times} | {k: x + 0 * times for k, x in local.items()}
        path.write_bytes(ulog_of(vehicle_attitude=turned, vehicle_local_position=local))
    track = uw.read_flight_track(path)
    wanted = np.transpose(geodetic2ned(*fixes, 0, *track.origin_deg, 0)[:2])
    assert np.abs(track.position_at(times)[:, :2] - wanted).max() < 0.3


@pytest.mark.parametrize(("delimiter", "start", "second_s"), [(" ", 1.3e9, 1), (",", 1.4e18, 1e9)])
def test_tum_needs_no_header(delimiter, start, second_s, tmp_path):
    t = np.arange(0, 8, 0.05)
    roll = 0.2 * np.sin(t)
    rows = np.c_[start + t * second_s, t, np.sin(t), t / 4, np.sin(roll / 2), 0 * t, 0 * t]
    path = tmp_path / "poses.txt"
    np.savetxt(path, np.c_[rows, np.cos(roll / 2)], "%.7f", delimiter, header="a flight")
    wanted = np.c_[t, -np.sin(t), -t / 4]
    assert uw.read_flight_track(path).position_at(t) == pytest.approx(wanted, abs=1e-3)
    assert uw.read_flight_log(path).roll_deg == pytest.approx(np.degrees(roll), abs=1e-3)
    np.savetxt(path, np.c_[rows, t], "%.7f", delimiter)
    with pytest.raises(ValueError, match="no CSV with a header"):
        uw.read_flight_track(path)


def test_no_rank_filter_is_one_dimensional(monkeypatch, tmp_path):
    """SciPy 1.15.2 corrupts memory in those."""
    shapes, t = [], np.arange(50.0)
    for name in ("rank_filter", "median_filter", "percentile_filter"):
        real = getattr(scipy.ndimage, name)
        noting = lambda x, *a, real=real, **k: shapes.append(x.ndim) or real(x, *a, **k)  # noqa: E731
        monkeypatch.setattr(scipy.ndimage, name, noting)
    (tmp_path / "log").write_text(table(np.c_[t, t, t, -t], "time_s,north,east,down"))
    uw.read_flight_track(tmp_path / "log")
    assert set(shapes) == {2}
