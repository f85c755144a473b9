"""Powers in dBm, a receiver's gain, and receivers of 16 bits."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli import bridge as command
from gnuradio.uavwobble._cli.main import _parser
from radios import Radio, free_addresses, radios, receive, requester, rounded, run_to, transmitter
from reference import error_db, noise, ones, qpsk

RATE = 1e6
KTB_DBM = 10 * math.log10(1.380649e-23 * 290 * RATE * 1e3)
PLAIN = uw.Scenario(wobble=uw.Still(), num_scatterers=0)
FAR = replace(
    PLAIN,
    carrier_hz=3e9,
    antenna_offset_m=0,
    ground=uw.Ground((0, 0, -30)),
    uav_position_m=(100, 0, -30),
    path_loss=uw.PathLoss(),
)
LOSS_DB = 20 * math.log10(4 * math.pi * 100 / FAR.wavelength_m)


def level_db(x):
    return 10 * np.log10(np.mean(np.abs(x.astype(complex)) ** 2))


def at_level(dbfs, x):
    return x * np.float32(10 ** (dbfs / 20))


@contextlib.contextmanager
def one_way(x, scenario, size=100_000, **given):
    """The bridge, and what gives its next reply."""
    up, down = free_addresses(2)
    with (
        uw.Bridge(up, down, RATE, scenario, **given) as bridge,
        transmitter(up, x, [size]),
        requester(down) as req,
    ):
        yield bridge, lambda: receive(req, 1)[0]


def test_a_receivers_gain_lifts_signal_and_noise_alike_but_not_a_bypass():
    x, heard = qpsk(300_000), []
    for gain in (None, "40 dB"):
        with one_way(x, uw.Scenario(gain_db=-60), snr_db=10, rx_gain_db=gain) as (bridge, reply):
            heard.append(reply())
            link = bridge.status()["links"][0]
            bridge.update(enabled=False)
            assert np.array_equal(reply()[10_000:], x[110_000:200_000])
    assert error_db(heard[1], 100 * heard[0]) < -110
    assert (link["snr_db"], link["rx_level_dbfs"]) == pytest.approx((10, -20), abs=0.05)


def test_a_live_gain_ramps():
    with one_way(0.01 * ones(200_000), PLAIN) as (bridge, reply):
        reply()
        bridge.update(radio="uav", rx_gain_db=20)
        sizes = np.abs(reply())
    assert sizes[[0, -1]] == pytest.approx([0.01, 0.1], rel=1e-3)
    assert np.abs(np.diff(sizes)).max() < 1e-4


def test_auto_is_set_once_and_flying_away_still_weakens():
    leaving, x = replace(FAR, velocity_mps=(500, 0, 0)), at_level(-43, ones(400_000))
    with one_way(x, leaving, 200_000, rx_gain_db="auto") as (bridge, reply):
        heard = reply()
        bridge.update(velocity_mps=(0, 0, 0), gain_db=-3)
        assert bridge.status()["radios"]["uav"]["rx_gain_db"] == pytest.approx(LOSS_DB, abs=0.01)
        bridge.update(rx_gain_db="Auto")
        again = reply()
    found = [level_db(each) for each in (heard[:10], heard[-10:], again[-10:])]
    assert found == pytest.approx([-43, -49.02, -43], abs=0.02)


@pytest.mark.parametrize(
    ("gain_db", "words", "error"),
    [(0, "loses them", 0), ("auto", None, -55), (None, None, -55), (125, "clips", None)],
)
def test_a_16_bit_receiver(gain_db, words, error, caplog):
    x = at_level(-43, noise(700_000))
    with one_way(x, FAR, len(x), rx_gain_db=gain_db) as (_, reply):
        replies = [reply() for _ in range(3)]
    assert [len(each) for each in replies] == [300_000, 300_000, 100_000]
    heard = np.concatenate([rounded(each) for each in replies])
    assert [words in text and "rx_gain_db" in text for text in caplog.messages] == [True] * bool(
        words
    )
    if error is None:
        assert np.mean(np.abs(heard.real) >= 1) > 0.1
    else:  # rounding leaves a sixth of a step squared: -98 dBFS
        wanted = at_level(LOSS_DB, uw.Channel(FAR, RATE).process(x))
        assert error_db(heard, wanted) == pytest.approx(error, abs=0.3)


@pytest.mark.parametrize("dbfs", [-43, 60])
def test_pauses_and_floats_far_beyond_1_are_no_fault(dbfs, caplog):
    x = at_level(dbfs, noise(200_000)) * np.resize(np.repeat(np.float32([1, 0, 0]), 9000), 200_000)
    with one_way(x, PLAIN, 1000, snr_db=55) as (_, reply):
        assert sum(len(reply()) for _ in range(200)) == len(x)
    assert not caplog.messages


def test_gnu_radios_requests_get_no_more_than_300_000_either():
    (up, down), x = free_addresses(2), noise(1_000_000)
    with (
        uw.Bridge(up, down, RATE, enabled=False),
        transmitter(up, x, [len(x)]),
        requester(down) as req,
    ):
        replies = []
        while sum(map(len, replies)) < len(x):
            req.send(len(x).to_bytes(4, "little"))
            replies.append(np.frombuffer(req.recv(), np.complex64))
    assert max(map(len, replies)) <= 300_000 and np.array_equal(np.concatenate(replies), x)


@pytest.mark.parametrize("first_dbfs", [57.5, 64.5])
def test_thermal_noise_does_not_follow_the_traffic(first_dbfs, caplog):
    x = np.concatenate([at_level(first_dbfs, ones(200_000)), at_level(64.5, ones(200_000))])
    levels = {"tx_power_dbm": 10, "tx_level_dbfs": 64.5, "noise_figure_db": 7, "rx_gain_db": 0}
    with one_way(x, FAR, **levels) as (bridge, reply):
        heard = [reply()]
        link = bridge.status()["links"][0]  # the second message may have come by now
        reply()
        heard.append(reply())
        bridge.update(radio="ground", tx_power_dbm="0 dBm")
        heard.append(reply()[10_000:])
    snr_db = 10 - LOSS_DB - KTB_DBM - 7
    for each, lower_db in zip(heard, (64.5 - first_dbfs, 0, 10)):
        assert level_db(each - each.mean()) == pytest.approx(64.5 - LOSS_DB - snr_db, abs=0.06)
        assert level_db(each.mean()) == pytest.approx(64.5 - LOSS_DB - lower_db, abs=0.02)
    assert link["rx_power_dbm"] == pytest.approx(10 - LOSS_DB + first_dbfs - 64.5, abs=0.01)
    assert link["snr_db"] == pytest.approx(snr_db + first_dbfs - 64.5, abs=0.01)
    assert not caplog.messages


@pytest.mark.parametrize("live", [False, True])
def test_powers_in_dbm_bring_the_path_loss_and_the_gain_that_undoes_it(live):
    levels = {"tx_power_dbm": 10, "tx_level_dbfs": -43, "noise_figure_db": 7}
    x, bare = at_level(-43, ones(200_000)), replace(FAR, path_loss=None)
    with one_way(x, bare, **({} if live else levels)) as (bridge, reply):
        reply()
        bridge.update(**(levels if live else {}))
        heard, link = reply()[20_000:], bridge.status()["links"][0]
    assert link["rx_power_dbm"] == pytest.approx(10 - LOSS_DB, abs=0.01)
    assert level_db(heard.mean()) == pytest.approx(-43, abs=0.02)
    assert -43 - level_db(heard.std()) == pytest.approx(10 - LOSS_DB - KTB_DBM - 7, abs=0.06)


def test_powers_in_dbm_without_any_loss():
    with pytest.raises(ValueError, match="needs a loss: place a station"):
        uw.Bridge(*free_addresses(2), RATE, tx_power_dbm=10)
    network = {"version": 1, "samp_rate": RATE, "tx_power_dbm": 10, "radios": radios("a", "b")}
    with pytest.warns(UserWarning, match="link 0 delivers all that is sent"):
        uw.Bridge(network=network | {"links": [{"ground": "a", "uav": "b"}]})


@pytest.mark.parametrize("power", [None, 10])
def test_an_snr_counts_from_a_stated_level(power):
    given = {"snr_db": 20, "tx_level_dbfs": -10, "tx_power_dbm": power, "rx_gain_db": 0}
    with one_way(at_level(-17, ones(100_000)), FAR, **given) as (_, reply):
        assert level_db(reply().std()) == pytest.approx(-10 - LOSS_DB - 20, abs=0.05)


def test_apply_and_the_bridge_add_the_same_noise(tmp_path):
    x = at_level(-20, ones(100_000)) * (np.arange(100_000) % 1000 < 400)
    x.tofile(tmp_path / "in.cf32")
    link = replace(FAR, num_scatterers=20, k_factor=0)
    uw.fade_recording(tmp_path / "in.cf32", tmp_path / "out.cf32", link, RATE, snr_db=15)
    with one_way(x, link, snr_db=15, rx_gain_db=0) as (_, reply):
        both = reply(), np.fromfile(tmp_path / "out.cf32", np.complex64)
    pauses = [level_db(heard[np.arange(100_000) % 1000 > 500]) for heard in both]
    assert pauses[0] == pytest.approx(pauses[1], abs=0.08)


def test_a_level_that_belies_the_stated_power_is_told(caplog):
    with one_way(at_level(57.5, ones(100_000)), FAR, tx_power_dbm=20) as (_, reply):
        reply()
    assert "stands for 77.5 dBm" in caplog.text and "tx_level_dbfs to 57.5" in caplog.text


def test_senders_of_different_scales_meet_in_dbm_and_interfere():
    ends, count = radios("west", "east", "drone"), 100_000
    ends["west"] |= {"tx_power_dbm": 10, "tx_level_dbfs": 60}
    ends["east"] |= {"tx_power_dbm": 16, "tx_level_dbfs": -40}
    ends["drone"] |= {"noise_figure_db": 20, "rx_gain_db": "auto"}
    links = [{"ground": name, "uav": "drone"} for name in ("west", "east")]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "scenario": FAR, "timeout_s": 0}
    tones = ones(2 * count), np.resize(np.complex64([1, -1]), 2 * count)
    with uw.Bridge(network=network) as bridge, contextlib.ExitStack() as stack:
        xs = at_level(60, tones[0]), at_level(-40, tones[1]), ones(0)
        west, east, drone = (Radio(ends[name], x, until=1000) for name, x in zip(ends, xs))
        stack.enter_context(west)
        stack.enter_context(drone)
        with east:
            wait_for(
                lambda: {r["state"] for r in bridge.status()["radios"].values()} == {"running"}
            )
            west.until = east.until = math.inf
            run_to(count, drone)
            both = bridge.status()["links"]
        wait_for(lambda: bridge.status()["radios"]["east"]["state"] == "absent")
        alone = bridge.status()["links"][0]
    heard = drone.heard[20_000:80_000]
    parts = [np.mean(heard * tone[: len(heard)]) for tone in tones]
    rest = heard - sum(part * tone[: len(heard)] for part, tone in zip(parts, tones))
    noise_dbfs = -40 - (16 - LOSS_DB) + KTB_DBM + 20
    found = [level_db(each) for each in (*parts, rest)]
    assert found == pytest.approx([-46, -40, noise_dbfs], abs=0.07)
    assert [k["rx_power_dbm"] + LOSS_DB for k in both] == pytest.approx([10, 16], abs=0.01)
    assert [k["rx_level_dbfs"] for k in both] == pytest.approx([-46, -40], abs=0.01)
    measured = [found[n] - level_db(heard - parts[n] * tones[n][: len(heard)]) for n in (0, 1)]
    assert [k["sinr_db"] for k in both] == pytest.approx(measured, abs=0.03)
    assert (
        alone["sinr_db"] == pytest.approx(alone["snr_db"]) == pytest.approx(-46 - noise_dbfs, 1e-3)
    )


@pytest.mark.parametrize("change", [{"gain_db": 80}, {"uav_position_m": (900, 0, -30)}])
@pytest.mark.parametrize("rx_gain_db", [None, "auto"])
def test_a_change_before_any_radio_has_sent_is_part_of_the_start(change, rx_gain_db):
    (up, down), x, heard = free_addresses(2), ones(100_000), []
    for scenario, live in (FAR, change), (replace(FAR, **change), {}):
        with uw.Bridge(up, down, RATE, scenario, snr_db=30, rx_gain_db=rx_gain_db) as bridge:
            bridge.update(**live)
            with transmitter(up, x, [len(x)]), requester(down) as req:
                heard += receive(req, len(x))
            assert bridge.status()["links"][0]["snr_db"] == pytest.approx(30, abs=0.01)
    assert level_db(heard[0].mean()) - level_db(heard[0].std()) == pytest.approx(30, abs=0.06)
    assert error_db(*heard) < -100


def test_the_flags_of_two_radios():
    a, b, c, d = free_addresses(4)
    flags = (
        f"bridge --from {a} --to {b} --reverse-from {c} --reverse-to {d} --samp-rate 1e6 --paused "
        "--tx-power 30dBm --tx-level -43 --noise-figure 7 --rx-gain auto --gain -90 --threads 1 "
        "--reverse-tx-power 23 --reverse-noise-figure 3 --reverse-rx-gain 12"
    )
    status = command._bridge(_parser("bridge").parse_args(flags.split())).status()
    found = [
        status["radios"][n][k] for n in ("uav", "ground") for k in ("noise_dbfs", "rx_gain_db")
    ]
    assert found == pytest.approx([KTB_DBM + 7 - 73, 90, KTB_DBM + 3 - 66, 12], abs=0.5)
    assert found[::2] == pytest.approx([KTB_DBM + 7 - 73, KTB_DBM + 3 - 66], abs=0.001)
    assert status["links"][0]["paused"]
