"""Received power from flight logs."""

import struct

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.flight_logs.log import Log
from gnuradio.uavwobble._formats.flight_logs.series import Options
from log_files import dataflash, flight, table, telemetry_of
from reference import public_file

T = np.arange(200) / 5
PLACE = np.c_[T + 70, 3 * T, np.sin(T), -20 - T]
POWER = -60 - T


def read_power(path, name=None, start_s=None, end_s=None):
    options = Options(None, None, None, None, angles=False, motion=True, power=name or "")
    return Log(path, options).power(start_s, end_s)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "flight"


@pytest.mark.parametrize(
    "names", ["power_db,power2_db", "RSSI (dBm),Tx Power (dBm)", "rx_power_dbfs,Battery Power (W)"]
)
def test_the_column_is_found_or_named(names, file):
    file.write_text(table(np.c_[PLACE, POWER, T], f"t,north,east,down,{names}"))
    assert np.allclose(read_power(file), [T, POWER])
    assert np.allclose(read_power(file, "east", 10, 20), [T[:51], PLACE[50:101, 2]])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_shares_the_tracks_clock_and_gaps(file):
    rows = np.c_[PLACE, POWER]
    rows[50:100, 1:], rows[:3, 1:4], rows[120, 4] = rows[50, 1:], np.nan, np.nan
    file.write_text(table(rows, "t,north,east,down,rssi_dbm"))
    times, power = read_power(file)
    assert len(times) == 200 - 3 - 49 - 1
    north = uw.read_flight_track(file).position_at(times)[:, 0]
    assert north - north[0] == pytest.approx(3 * (power[0] - power))


@pytest.mark.parametrize(
    ("names", "power", "error"),
    [
        ("a,b", None, "no column looks like received power"),
        ("rssi1_dbm,rssi2_dbm", None, "several columns .*rssi1_dbm, rssi2_dbm"),
        ("rssi_dbm,b", "rsi_dbm", "Did you mean 'rssi_dbm'"),
        ("RSSI (%),b", "RSSI (%)", "not in dB"),
        ("a,rssi_dbm", None, "no valid received power"),
    ],
)
def test_what_is_unclear_is_refused(names, power, error, file):
    file.write_text(table(np.c_[PLACE, POWER, 0 * T], f"t,north,east,down,{names}"))
    with pytest.raises(ValueError, match=error):
        read_power(file, power)


def test_edgetx_gives_the_active_antenna_at_one_transmit_power(file):
    second, sent = T % 10 > 6, np.where(T > 30, 1000, 100)
    heard = (POWER + 10 * (T > 30)) * (T != 8)
    rows = [
        ("2025-04-12", f"10:00:{t:06.3f}", *((-20, db) if ant else (db, -20)), int(ant), mw, gps)
        for t, db, ant, mw in zip(T, heard, second, sent)
        for gps in [f"{45 + t * 1e-5} 9.5"]
    ]
    file.write_text(table(rows, "Date,Time,1RSS(dB),2RSS(dB),ANT,TPWR(mW),GPS"))
    with pytest.warns(UserWarning, match="given for 100 mW"):
        assert np.allclose(read_power(file), [T[T != 8], POWER[T != 8]])


@pytest.mark.filterwarnings("ignore:.*1 of 11 readings are left out")
@pytest.mark.filterwarnings("error:.*radio")
def test_radio_status_takes_the_autopilots_clock(file):
    from pymavlink.dialects.v20 import common

    radio, parts = common.MAVLink(None, ord("3"), ord("D")), []
    for second in range(9, 20):
        parts.append(telemetry_of(attitude=[(second, 0, 0, 0, 0, 0, 0)]))
        status = radio.radio_status_encode(255 if second == 12 else 19 * (second - 8), 95, *[0] * 5)
        stamp = 1_700_000_000_000_000 + second * 10**6 + 300_000
        parts.append(struct.pack(">Q", stamp) + status.pack(radio))
    file.write_bytes(b"".join(parts))
    seconds = np.delete(np.arange(10), 3)
    assert np.allclose(read_power(file), [seconds + 0.3, 10 * seconds - 117], atol=1e-5)
    assert read_power(file, "remrssi")[1] == pytest.approx(-77)
    with pytest.raises(ValueError, match="rssi or remrssi"):
        read_power(file, "noise")
    for content, error in ((b"".join(parts[::2]), "no RADIO_STATUS"), (dataflash(flight()), "CSV")):
        file.write_bytes(content)
        with pytest.raises(ValueError, match=error):
            read_power(file)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_real_wing_follows_free_space():
    path = public_file("measured/edgetx_wing.csv")
    track, (times, power) = uw.read_flight_track(path), read_power(path)
    distance = np.linalg.norm(track.position_at(times) - [0, 0, -1.2], axis=1)
    flying = (times > 15) & (distance > 20)
    assert np.std((power + 20 * np.log10(distance))[flying]) == pytest.approx(4.4, abs=0.1)
    log = uw.read_flight_log(path)
    assert np.corrcoef(log.pitch_deg, -track.velocity_at(log.time_s)[:, 2])[0, 1] > 0.8


@pytest.mark.parametrize("name", [None, "1RSS(dB)"])
def test_crossfire_gets_its_minus(name, file):
    file.write_text(table(np.c_[PLACE, -POWER, -POWER + 3], "t,north,east,down,1RSS(dB),2RSS(dB)"))
    assert np.allclose(read_power(file, name), [T, POWER])


def test_a_positive_rssi_is_refused_unless_its_sign_is_given(file):
    file.write_text(table(np.c_[PLACE, -POWER], "t,north,east,down,RSSI(dB)"))
    with pytest.raises(ValueError, match="no received power in dBm"):
        read_power(file)
    assert np.allclose(read_power(file, "-RSSI(dB)"), [T, POWER])


@pytest.mark.parametrize("name", ["rsrp_dbm", "power_db"])
def test_marks_for_no_signal_are_counted_and_left_out(name, file):
    power, marked = POWER.copy(), [3, 40, 41, 90, 150, 151]
    power[marked] = 0, 255, -999, -9999, -128, 0
    file.write_text(table(np.c_[PLACE, power], f"t,north,east,down,{name}"))
    with pytest.warns(UserWarning, match="6 of 200 readings"):
        assert np.allclose(read_power(file), np.delete([T, POWER], marked, 1))


def test_a_relative_level_may_pass_through_zero(file):
    file.write_text(table(np.c_[PLACE, POWER + 80], "t,north,east,down,power_db"))
    assert np.allclose(read_power(file), [T, POWER + 80])


@pytest.mark.parametrize(
    ("sender", "remote_noise", "coded", "marks"),
    [
        ((51, 68), 40, lambda dbm: (dbm + 127) * 1.9, [0, 255]),
        ((51, 68), 255, lambda dbm: (dbm + 120) * 254 / 70, [254, 255]),
        ((3, 68), 40, lambda dbm: dbm + 256, [128, 0]),
    ],
    ids=["SiK", "mLRS", "wfb-ng"],
)
def test_each_radio_has_its_own_scale(sender, remote_noise, coded, marks, file):
    from pymavlink.dialects.v20 import common

    radio, parts, wanted = common.MAVLink(None, *sender), [], np.arange(-110.0, -52, 4)
    for second, value in enumerate([*np.rint(coded(wanted)).astype(int), *marks]):
        parts.append(telemetry_of(attitude=[(second, 0, 0, 0, 0, 0, 0)]))
        status = radio.radio_status_encode(value, value, 100, 30, remote_noise, 0, 0)
        parts.append(parts[-1][:8] + status.pack(radio))
    file.write_bytes(b"".join(parts))
    with pytest.warns(UserWarning, match="2 of 17 readings") as told:
        assert read_power(file)[1] == pytest.approx(wanted, abs=0.3)
    assert len(told) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("offset_db", "sent_dbm"), [(140, 20), (85, 20), (140, 0)])
def test_a_level_that_no_link_has_is_refused(offset_db, sent_dbm, file):
    file.write_text(table(np.c_[PLACE, POWER + offset_db], "t,north,east,down,power_db"))
    scenario = uw.Scenario(2.4e9, ground=uw.Ground(), uav_position_m=(0, 50, -20))
    with pytest.raises(ValueError, match="no link has such a level"):
        uw.calibrate(file, scenario, tx_power_dbm=sent_dbm)
