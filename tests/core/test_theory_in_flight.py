"""Theory of a UAV that travels: logs, the nearest approach, headings, and later instants."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import ROOT, C, brute_acf, first_fall, ones

LOG = ROOT / "examples/aircraft/synthetic_hover.csv"


@pytest.mark.parametrize("station_m", [(3, 0, -2), (400, 0, -2)])
def test_a_log_at_a_station_is_averaged_as_the_stream_is(station_m):
    parts = {"wobble": uw.read_flight_log(LOG, 18, 48), "track": uw.read_flight_track(LOG, 18, 48)}
    place = {"ground": uw.Ground(station_m), "uav_position_m": (0, 0, -6)}
    scenario = uw.Scenario(28e9, k_factor=np.inf, **parts, **place)
    stream = uw.Channel(scenario, 4000).process(ones(119_000))
    wanted = first_fall(np.arange(2001) / 4000, brute_acf(stream, 2000))
    assert uw.theory.coherence_time(scenario) == pytest.approx(wanted, rel=0.02)


def test_a_hover_keeps_its_position_when_there_is_a_station():
    far = uw.Scenario(28e9, los_aod_deg=45, k_factor=np.inf)
    placed = replace(far, ground=uw.Ground((100, 0, -2)), uav_position_m=(0, 0, -102))
    wanted, found = (uw.fit_hover(LOG, scenario) for scenario in (far, placed))
    assert wanted.coherence_time_s < 0.85 * wanted.attitude_coherence_time_s
    assert found.coherence_time_s == pytest.approx(wanted.coherence_time_s, rel=0.02)
    assert found.fit_coherence_time_s == pytest.approx(wanted.coherence_time_s, rel=0.2)


def test_waypoints_are_no_part_of_a_log():
    level = uw.Recorded([0, 1, 2], 0, 0, 0)
    circling = uw.Scenario(wobble=level, k_factor=np.inf, track=uw.Track.circle((0, 0, -9), 9, 5))
    assert uw.theory.coherence_time(circling) == np.inf  # one ray, with a known Doppler shift


def test_a_replay_says_when_its_track_has_ended(recwarn):
    parts = {"wobble": uw.read_flight_log(LOG, 18, 20), "track": uw.read_flight_track(LOG, 18, 20)}
    channel = uw.Channel(uw.Scenario(**parts), 1e4)
    channel.process(ones(19_000))
    assert not recwarn
    with pytest.warns(UserWarning, match="the track has ended"):
        channel.process(ones(2000))


@pytest.mark.parametrize("by_track", [False, True])
def test_the_shortest_time_is_found_at_the_nearest_approach(by_track):
    way = {"uav_position_m": (-3130, 20, -30), "velocity_mps": (20, 0, 0)}
    if by_track:
        way = {"track": uw.Track.waypoints([(-3130, 20, -30), (9000, 20, -30)], 20)}
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=0, ground=uw.Ground(), **way)
    near = min(uw.theory.coherence_time(scenario, t=t) for t in np.arange(153, 160, 0.5))
    assert near < 0.1 * uw.theory.coherence_time(scenario, t=140)
    assert uw.theory.min_coherence_time(scenario) == pytest.approx(near, rel=0.03)


def test_a_track_does_not_hide_the_wobbles_worst_instant():
    creeping = uw.Track.waypoints([(0, 0, -50), (1, 0, -50)], 0.001)
    hover = uw.Scenario(2.4e9, uw.Sinusoidal(), k_factor=np.inf)
    wanted = uw.theory.min_coherence_time(hover)
    assert wanted < 0.5 * uw.theory.coherence_time(hover)
    assert uw.theory.min_coherence_time(replace(hover, track=creeping)) == pytest.approx(
        wanted, 0.02
    )


def test_a_descent_onto_the_station_has_a_theory_until_it_arrives():
    way = {"uav_position_m": (0, 0, -60), "velocity_mps": (0, 0, 5)}
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=0, ground=uw.Ground((0, 0, -25)), **way)
    assert uw.theory.min_coherence_time(scenario) <= uw.theory.coherence_time(scenario) < 1


@pytest.mark.parametrize("ground", [None, uw.Ground((1e4, 0, -50))])
def test_the_budget_turns_with_the_nose(ground):
    track = uw.Track.circle((0, 0, -50), 20, 10, face="travel")
    patch = uw.Antenna(pattern="patch", axis=(1, 0, 0))
    more = {"k_factor": np.inf, "los_aod_deg": 90, "antenna": patch, "track": track}
    scenario, times = uw.Scenario(wobble=uw.Still(), ground=ground, **more), np.arange(0, 12, 0.3)
    power = abs(uw.paths(scenario, times).gains[:, 0]) ** 2
    assert np.ptp(power) > 0.9
    assert 10 ** (uw.theory.link_budget(scenario, times).gain_db / 10) == pytest.approx(
        power, abs=1e-3
    )


def test_wobble_fills_a_patterns_null_in_the_budget():
    more = {"k_factor": np.inf, "antenna": uw.Antenna((0, 0, 0), "dipole"), "ground": uw.Ground()}
    scenario = uw.Scenario(wobble=uw.Gaussian((2, 2, 1)), uav_position_m=(0, 0, -50), **more)
    power = np.mean(abs(uw.paths(scenario, np.arange(0, 400, 0.05)).gains) ** 2)
    assert uw.theory.link_budget(scenario).gain_db == pytest.approx(10 * np.log10(power), abs=0.5)


def test_the_delay_profile_follows_the_flight():
    way = {"uav_position_m": (0, 0, -60), "velocity_mps": (20, 0, 0), "k_factor": np.inf}
    scenario = uw.Scenario(ground=uw.Ground((0, 0, -25), reflection="metal"), **way)
    for t in (0, 30):
        detour_s = (np.hypot(20 * t + 0.4, 85) - np.hypot(20 * t + 0.4, 35)) / C
        assert uw.theory.delay_profile(scenario, t)[0][-1] == pytest.approx(detour_s)
    # Two equal rays fall to a half at a third of a turn.
    assert uw.theory.coherence_bandwidth(scenario, t=30) == pytest.approx(1 / detour_s / 3, 0.01)


def test_a_logs_two_ends_alone_make_no_coherence_time():
    times = np.arange(0, 30, 0.02)
    leaving = uw.Scenario(28e9, uw.Recorded(times, 0, 9 * (times - 29).clip(0), 0, "hold"))
    assert uw.theory.coherence_time(leaving) == np.inf
    assert uw.theory.lowest_acf(leaving)[0] > 0.8
