"""In a network, a radio has one flight in all its links, at whichever end it is."""

import contextlib
import math

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from radios import Radio, radios, run_to
from reference import C, error_db, ones

RATE = 1e5
RELAY = {"uav_position_m": [1000, 0, -100], "velocity_mps": [20, 0, 0]}
SCOUT = {"uav_position_m": [3000, 0, -100], "velocity_mps": [-9, 0, 0]}
MAST = {"position_m": [0, 0, -25], "antenna": {"pattern": "sector", "axis": [1, 0, 0]}}
MAST["scatter_height_m"] = 100  # so that a relay has their whole power


def chain(relay=RELAY, scout=SCOUT, order=1, ends=None, **shared):
    links = [
        {"ground": "cell", "uav": "relay", "scenario": relay},
        {"ground": "relay", "uav": "scout", "scenario": scout},
    ]
    scenario = {"carrier_hz": 3e9, "ground": MAST, "drift": None} | shared
    network = {"radios": ends or radios("cell", "relay", "scout"), "links": links[::order]}
    return uw.Bridge(network=network | {"samp_rate": RATE, "scenario": scenario})


def states(bridge):
    return [link["forward"] for link in bridge.status()["links"]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [1, -1])
def test_a_relay_flies_in_the_link_where_it_is_the_station(order):
    onward = states(chain(order=order, antenna_offset_m=0, wobble="still"))[::order][1]
    assert (onward["distance_m"], onward["doppler_hz"]) == pytest.approx((2000, 290.2), abs=0.1)
    assert onward["gain_db"] == pytest.approx(0, abs=1e-6)  # it has not the mast's antenna


def test_both_links_hear_the_same_wobble_and_drift_while_it_is_steered():
    """Cell and scout are at one place, so the relay's antenna is as far from each."""
    ends, still = radios("cell", "relay", "scout"), {"wobble": "still", "antenna_offset_m": 0}
    relay = RELAY | {"wobble": "gaussian", "rms_deg": [9, 9, 9], "drift": True, "airframe": True}
    station = {"position_m": [0, 0, -25]}
    scout = {"uav_position_m": [0, 0, -25], **still}
    with contextlib.ExitStack() as stack:
        bridge = chain(relay, scout, ends=ends, k_factor="inf", ground=station)
        stack.enter_context(bridge)
        sent = {"cell": 0 * ones(1), "relay": ones(RATE), "scout": 0 * ones(1)}
        cell, middle, far = (stack.enter_context(Radio(ends[n], sent[n], until=0)) for n in ends)
        run_to(20_000, cell, middle, far)
        bridge.update(radio="relay", velocity_mps=(-5, 8, 0))
        run_to(60_000, cell, middle, far)
        firsts = [bridge.status()["radios"][name]["first_sample"] for name in ("cell", "scout")]
    heard = [r.heard[max(firsts) - first :][:50_000] for r, first in zip((cell, far), firsts)]
    assert error_db(heard[1], heard[0] * heard[1][9999] / heard[0][9999]) < -50
    shifts_hz = np.diff(np.unwrap(np.angle(heard[1])))[[9999, -1]] * RATE / math.tau
    assert shifts_hz == pytest.approx(np.array([-20, 5]) * 3e9 / C, abs=40)


def test_a_relay_is_steered_and_paused_as_a_uav():
    bridge = chain()
    bridge.update(radio="relay", uav_position_m=(500, 0, -80), gain_db=-3)
    bridge.update(ground_position_m=(0, 9, -30))  # that is the mast
    first, onward = states(bridge)
    assert onward["station_position_m"] == first["position_m"] == [500, 0, -80]
    assert (first["station_position_m"], onward["position_m"]) == ([0, 9, -30], [3000, 0, -100])
    assert onward["gain_db"] == pytest.approx(-3)
    bridge.update(radio="scout", flight_time_s=10, paused=True)
    first, onward = states(bridge)
    assert onward["station_position_m"] == first["position_m"] == [700, 0, -80]
    assert first["paused"]
    with pytest.raises(ValueError, match="steer it with radio=relay"):
        bridge.update(link=1, ground_velocity_mps=(1, 0, 0))


def test_a_relay_keeps_its_place_on_earth():
    track = uw.Track([0, 9], [(0, 0, -50), (9, 0, -50)], origin_deg=(47.41, 8.5))
    station = {"position_m": [0, 0, -25], "location_deg": [47.4, 8.5]}
    onward = states(chain(scout={"track": track}, ground=station))[1]
    assert onward["station_position_m"] == pytest.approx([1000 - 1111.8, 0, -100], abs=0.1)


def test_a_car_has_one_flight_and_masts_keep_their_own_clocks():
    links = [{"ground": "car", "uav": "one"}, {"ground": "car", "uav": "two"}]
    network = {"samp_rate": RATE, "radios": radios("car", "one", "two"), "links": links}
    bridge = uw.Bridge(network=network | {"scenario": SCOUT | {"ground": True}})
    bridge.update(link=0, paused=True)
    assert [state["paused"] for state in states(bridge)] == [True, False]
    for speed in (10, 0):
        bridge.update(link=1, ground_velocity_mps=(0, speed, 0), ground_drift=True)
        bridge.update(link=1, flight_time_s=3)
        one, two = (state["station_position_m"] for state in states(bridge))
        assert one == two == pytest.approx([0, 3 * speed, -1.5], abs=0.6)


def test_what_a_relay_cannot_take_is_named():
    with pytest.warns(UserWarning, match=r"link 1: relay has one flight.* position_m is not used"):
        chain(scout=SCOUT | {"ground_position_m": [5, 5, -5]})
    with pytest.warns(UserWarning, match=r"link 1 has no ground .* flight of relay"):
        chain(scout={"ground": None})
    with pytest.warns(UserWarning, match=r"link 1 has relay .* Wiener wobble does not count"):
        assert states(chain(wobble="wiener"))[1]["distance_m"] == pytest.approx(2000, abs=0.5)


def test_a_relay_that_travels_is_refused_under_an_aerial_profile():
    with pytest.raises(ValueError, match=r"link 1, where relay is the station: the profile uma_av"):
        chain(profile="uma_av")
