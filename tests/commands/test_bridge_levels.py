"""The bridge's levels, noise and status."""

import time

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from radios import free_addresses, receive, requester, transmitter
from reference import noise, ones

RATE = 1e6
PLAIN = uw.Scenario(wobble=uw.Still(), num_scatterers=0)


def test_an_snr_counts_from_the_level_on_air_and_the_noise_stays_put():
    up, down = free_addresses(2)
    burst = np.resize(np.repeat([3000, 0, 0, 0], 500), 100_000).astype(np.complex64)
    scenario = uw.Scenario(wobble=uw.Still(), num_scatterers=0, gain_db=-30)
    level = 20 * np.log10(3000)
    with (
        uw.Bridge(up, down, RATE, scenario, snr_db=20) as bridge,
        transmitter(up, np.tile(burst, 3), [100_000]),
        requester(down) as req,
    ):
        for gain_db in (-30, -40, -40):
            bridge.update(gain_db=gain_db)
            gaps = receive(req, 1)[0][burst == 0]
            assert 10 * np.log10(np.mean(abs(gaps) ** 2)) == pytest.approx(level - 50, abs=0.07)
            assert bridge.status()["links"][0]["snr_db"] == pytest.approx(50 + gain_db)
        assert bridge.status()["radios"]["ground"]["level_dbfs"] == pytest.approx(level)


@pytest.mark.parametrize(("step_db", "size"), [(-7, 1000), (-30, 100), (10, 5000)])
def test_a_level_follows_within_its_20_ms_of_air_time(step_db, size):
    up, down = free_addresses(2)
    sent = ones(130_000) * np.repeat([1, 10 ** (step_db / 20)], [100_000, 30_000])
    with (
        uw.Bridge(up, down, 1e6, enabled=False) as bridge,
        transmitter(up, sent.astype(np.complex64), [size]),
        requester(down) as req,
    ):
        receive(req, len(sent))
        assert bridge.status()["radios"]["ground"]["level_dbfs"] == pytest.approx(step_db, abs=0.01)


def test_status_follows_a_flight():
    up, down = free_addresses(2)
    place = {"ground": uw.Ground((0, 0, -10)), "uav_position_m": (100, 0, -10)}
    scenario = uw.Scenario(3e9, velocity_mps=(50, 0, 0), path_loss=uw.PathLoss(), **place)
    with (
        uw.Bridge(up, down, 1e5, scenario, snr_db=20) as bridge,
        transmitter(up, ones(200_000), [50_000]),
        requester(down) as req,
    ):
        receive(req, 200_000)
        link = bridge.status()["links"][0]
    wavelength = 299_792_458 / 3e9
    assert link["distance_m"] == pytest.approx(200, abs=0.5)
    assert link["doppler_hz"] == pytest.approx(-50 / wavelength, rel=0.01)
    assert link["path_loss_db"] == pytest.approx(20 * np.log10(4 * np.pi * 200 / wavelength), 1e-3)
    assert link["snr_db"] == pytest.approx(20 - 6.02, abs=0.05)


@pytest.mark.filterwarnings("ignore:from here on")
def test_status_follows_live_changes_of_the_flight():
    up, down = free_addresses(2)
    place = {"ground": uw.Ground((0, 0, -10)), "uav_position_m": (100, 0, -10), "drift": None}
    steps = [
        ({"velocity_mps": (50, 0, 0)}, 100, 150),
        ({"velocity_mps": (0, 0, 0)}, 150, 150),
        ({"uav_position_m": (30, 0, -10), "velocity_mps": (-10, 0, 0)}, 30, 20),
        ({"velocity_mps": (0, 0, 15)}, 20, 25),  # into the ground
    ]
    with (
        uw.Bridge(up, down, 1e5, uw.Scenario(1e9, **place)) as bridge,
        transmitter(up, ones(400_000), [50_000]),
        requester(down) as req,
    ):
        for change, before_m, after_m in steps:
            bridge.update(**change)
            assert bridge.status()["links"][0]["distance_m"] == pytest.approx(before_m, abs=0.1)
            receive(req, 100_000)
            assert bridge.status()["links"][0]["distance_m"] == pytest.approx(after_m, abs=0.1)


def test_a_transmitter_that_idles_does_not_set_the_noise():
    up, down = free_addresses(2)
    idle = 1e-5 * noise(600_000)
    with (
        uw.Bridge(up, down, RATE, PLAIN, snr_db=20) as bridge,
        transmitter(up, np.concatenate([idle, ones(600_000), idle]), [100_000]),
        requester(down) as req,
    ):
        for _ in range(18):
            heard = receive(req, 1)[0]
            time.sleep(0.06)  # a settled level is looked at only now and then
        assert 10 * np.log10(np.mean(abs(heard) ** 2)) == pytest.approx(-20, abs=0.07)
        assert bridge.status()["radios"]["ground"]["level_dbfs"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("second", "level_dbfs"), [(1, 3.01), (0, 0)])
def test_an_snr_counts_all_the_senders_antennas(second, level_dbfs):
    a, b, down = free_addresses(3)
    masts = [{"position_m": (0, east, 0)} for east in (0, 0.3)]
    network = {
        "radios": {"cell": {"from": [a, b], "antennas": masts}, "one": {"to": down}},
        "scenario": {"ground": {}, "uav_position_m": (30, 10, -40)},
        "links": [{"ground": "cell", "uav": "one"}],
    }
    with (
        uw.Bridge(samp_rate=RATE, network=network, snr_db=20) as bridge,
        transmitter(a, ones(50_000), [50_000]),
        transmitter(b, second * ones(50_000), [50_000]),
    ):
        wait_for(lambda: bridge.status()["radios"]["cell"]["samples_sent"])
        wanted = pytest.approx(level_dbfs - 20, abs=0.01)
        wait_for(lambda: bridge.status()["radios"]["one"]["noise_dbfs"] == wanted)
