"""The bridge's status and its record."""

import csv
import json
import math
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._bridge import status
from gnuradio.uavwobble._cli import console as bridge_console
from radios import Radio, device, free_addresses, radios, receive, requester, run_to, transmitter
from reference import C, ones

RATE = 10_000
LEAVING = uw.Scenario(
    1e8,
    uw.Still(),
    0,
    math.inf,
    ground=uw.Ground((0, 0, -30)),
    uav_position_m=(20, 0, -30),
    velocity_mps=(14, 0, 0),
    path_loss=uw.PathLoss(),
)


def test_the_status_has_the_channels_whole_state_and_on_request_its_paths():
    up, down = free_addresses(2)
    place = {"ground": uw.Ground(), "uav_position_m": (80, 0, -30), "velocity_mps": (9, 0, 0)}
    scenario = uw.Scenario(1e9, gain_db=-5, path_loss=uw.PathLoss(), drift=None, **place)
    channel = uw.Channel(scenario, RATE)
    channel.process(ones(RATE))
    with (
        uw.Bridge(up, down, RATE, scenario, rx_gain_db=60) as bridge,
        transmitter(up, ones(2 * RATE), [RATE]),
        requester(down) as req,
    ):
        receive(req, RATE)
        console = bridge_console.BridgeCommands(bridge, named=False)
        short, whole = (json.loads(console.command(f"status json {w}")) for w in ("", "paths"))
        assert whole["links"] == bridge.status(paths=True)["links"]
        played = receive(req, RATE)[0][0]
    (link,), way = short["links"], whole["links"][0]["forward"]
    gains = np.array(way.pop("path_gains")) @ [1, 1j]
    assert len(way.pop("path_delays_s")) == len(gains) == 21 and way == link["forward"]
    assert 1000 * gains.sum() == pytest.approx(played, rel=1e-3)
    assert way.items() >= json.loads(json.dumps(channel.state())).items()
    assert link["position_m"] == pytest.approx([89, 0, -30])
    assert link["delay_s"] * C == pytest.approx(math.hypot(89, 28.5), abs=0.5)
    assert link["rx_level_dbfs"] == pytest.approx(way["gain_db"] + 60)


def test_a_second_status_has_the_speed_too(monkeypatch):
    (up, down), now = free_addresses(2), [0.0]
    monkeypatch.setattr(bridge_console, "time", SimpleNamespace(monotonic=lambda: now[0]))
    ends = {"a": {"from": up}, "b": {"to": down}}
    network = {"samp_rate": RATE, "radios": ends, "links": [{"ground": "a", "uav": "b"}]}
    with (
        uw.Bridge(network=network) as bridge,
        transmitter(up, ones(3 * RATE), [RATE]),
        requester(down) as req,
    ):
        console, lines = bridge_console.BridgeCommands(bridge, named=True), []
        for count in (RATE, 2 * RATE, 0):
            receive(req, count)
            for wait_s in (2, 1e-4):
                now[0] += wait_s
                lines.append(console.command("status"))
    assert [line.split("x real time")[0][-4:] for line in lines] == [
        speed for speed in ("0.50", "1.00", "0.00") for _ in range(2)
    ]


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file) if path.suffix == ".csv" else map(json.loads, file))


@pytest.mark.parametrize("name", ["run.csv", "run.jsonl"])
def test_the_record_tells_what_was_played_at_each_air_time(name, tmp_path):
    ends, path, began = radios("cell", "one"), tmp_path / name, time.time()
    ends["one"]["clock"] = "cell"
    links = [{"ground": "cell", "uav": "one", "reverse_carrier_hz": 2e8}]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "scenario": LEAVING}
    levels = {"tx_power_dbm": 20, "noise_figure_db": 0, "rx_gain_db": 0, "timeout_s": 0}
    with (
        uw.Bridge(
            network=network, paused=True, record=path, record_every_s=0.3, **levels
        ) as bridge,
        Radio(device(*ends.values()), ones(8 * RATE).reshape(2, -1), [RATE], until=0) as both,
    ):
        for second, change in enumerate(({}, {"paused": False}, {"gain_db": -10}, {})):
            bridge.update(**change)
            run_to((second + 1) * RATE, both)
    rows = rows_of(path)
    assert [(row["sender"], row["receiver"]) for row in rows] == [
        ("cell", "one"),
        ("one", "cell"),
    ] * 14
    for heard, way, carrier_hz in zip(both.heard[::-1], (rows[::2], rows[1::2]), (1e8, 2e8)):
        told = {
            k: np.array([float(r[k]) for r in way])
            for k in way[0]
            if k not in ("sender", "receiver")
        }
        times = 0.3 * np.arange(14)
        flown = np.maximum(times - 1, 0)
        played = 20 * np.log10(np.abs(heard[np.rint(times * RATE).astype(int)]))
        for key, wanted in {
            "time_s": times,
            "flight_time_s": flown,
            "paused": times < 1,
            "north_m": 20 + 14 * flown,
            "delay_s": (20 + 14 * flown) / C,
            "rx_level_dbfs": played,
            "rx_power_dbm": played + 20,
            "sinr_db": played + 20 + 173.975 - 40,
            "doppler_hz": (times >= 1) * -14 * carrier_hz / C,
        }.items():
            assert told[key] == pytest.approx(wanted * 1.0, rel=1e-4, abs=1e-12), key
        assert began < told["unix_time_s"].min() < told["unix_time_s"].max() < time.time()


def recorded(path, names=("cell", "one"), **more):
    ends = {name: end | {"clock": "all"} for name, end in radios(*names).items()}
    links = [{"ground": names[0], "uav": name} for name in names[1:]]
    network = {"samp_rate": RATE, "radios": ends, "links": links}
    with (
        uw.Bridge(network=network, record=path, **more),
        Radio(device(*ends.values()), np.ones((len(names), RATE)), [RATE], until=RATE) as each,
    ):
        run_to(RATE, each)
    return rows_of(path)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky, safe = ["=1+1", "007", "-x", "@a", "1e3", "TRUE", "mar-1"], ['a,"b"', "Süd", "mars"]
    rows = recorded(tmp_path / "run.csv", ["cell", *risky, *safe], record_every_s=10)
    assert [row["receiver"] for row in rows[::2]] == [*("'" + name for name in risky), *safe]
    assert (tmp_path / "run.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_dense_record_leaves_no_time_out(tmp_path):
    rows = recorded(tmp_path / "run.csv", record_every_s=0.001)
    assert [float(row["time_s"]) for row in rows[::2]] == pytest.approx(np.arange(1001) / 1000)


def test_a_record_that_cannot_be_written_stops_no_radio(tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(status, "_cell", full)
    with pytest.raises(OSError, match=r"run\.csv is not complete: No space"):
        recorded(tmp_path / "run.csv")
    assert "The radios go on" in caplog.text


def test_an_earlier_record_is_kept(tmp_path, caplog):
    (tmp_path / "run.csv").write_text("the last run")
    with uw.Bridge(*free_addresses(2), 1e6, record=tmp_path / "run.csv"):
        pass
    assert (tmp_path / "run.csv").read_text() == "the last run" and "run-2.csv" in caplog.text
    assert (tmp_path / "run-2.csv").read_text().startswith("time_s,")


def test_a_record_loses_no_file(cli):
    up, down = free_addresses(2)
    line = f"bridge --from {up} --to {down} --samp-rate 1e6"
    track = "time_s,north_m,east_m,down_m\n" + "".join(f"{t},{t},0,-9\n" for t in range(9))
    Path("flight.csv").write_text(track)
    assert "replace the input" in cli(f"{line} --track flight.csv --record flight.csv", 1).err
    with transmitter(down, ones(0), [1]):
        assert "already in use" in cli(f"{line} --record flight.csv", 1).err
    assert Path("flight.csv").read_text() == track
    assert "--record must name a .csv or .jsonl" in cli(f"{line} --record run.txt", 1).err
    assert "no folder" in cli(f"{line} --record no/run.csv", 1).err
    assert "--record-every needs --record" in cli(f"{line} --record-every 1", 1).err
