"""Seeded property tests of scenarios that move."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from hypothesis import assume, given
from hypothesis import strategies as st
from reference import in_pieces, noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def span(low, high, usual):
    return st.sampled_from([usual, low, high]) | st.floats(low, high)


places = st.tuples(span(-3000, 3000, 70), span(-3000, 3000, 0), span(-400, 0, -50))
speeds, faces = span(0.001, 100, 10), st.sampled_from(["north", "travel"])
tracks = st.one_of(
    st.none(),
    st.tuples(st.just("circle"), places, span(0.01, 1000, 30), speeds, st.booleans(), faces),
    st.tuples(
        st.just("waypoints"),
        st.lists(places, min_size=2, max_size=4),
        speeds,
        span(0.01, 100, 5),
        st.sampled_from(["hold", "repeat"]),
        faces,
    ),
)
grounds = st.builds(
    uw.Ground,
    st.tuples(st.just(0), st.just(0), span(-100, 0, -25)),
    st.sampled_from(
        [None, uw.Antenna((0, 1, 0), "sector", (0, 0, -1)), uw.Antenna(None, "dipole")]
    ),
    st.sampled_from([None, "metal", "very_dry"]),
    st.booleans(),
)
losses = st.sampled_from([None, uw.PathLoss()]) | st.builds(
    uw.PathLoss,
    st.sampled_from(["rma_av", "uma_av", "umi_av"]),
    st.sampled_from([True, False, None]),
    st.booleans(),
)
drifts = st.none() | st.builds(
    uw.Drift, st.tuples(*[st.sampled_from([0, 0.1, 5])] * 3), st.tuples(*[span(0, 3, 0.1)] * 3)
)


@st.composite
def scenarios(draw):
    track, profile = draw(tracks), draw(st.sampled_from([None, None, "tdl_a", "tdl_e", "uma_av"]))
    try:
        return uw.Scenario(
            draw(span(1e6, 1e11, 3.5e9)),
            draw(st.sampled_from([uw.Still(), uw.Sinusoidal(), uw.Wiener(), uw.Gaussian()])),
            k_factor=draw(st.sampled_from([11.5, 0, np.inf])),
            num_scatterers=draw(st.integers(0, 3)),
            delay_spread_s=draw(st.sampled_from([0, 1e-7])),
            drift=draw(drifts),
            track=track and getattr(uw.Track, track[0])(*track[1:]),
            uav_position_m=(0, 0, 0) if track else draw(places),
            ground=draw(grounds),
            path_loss=draw(losses),
            profile=profile,
        )
    except ValueError:
        assume(False)


@given(scenarios(), span(1e5, 3e7, 1e6), st.none() | st.integers(200, 900))
def test_any_flight_gives_finite_samples_however_it_is_cut(scenario, rate, epoch):
    arguments, x = (scenario, rate, 3, epoch and epoch / rate, 0, 9), noise(1500)
    whole = uw.Channel(*arguments).process(x)
    assert np.isfinite(whole).all()
    assert np.array_equal(whole, in_pieces(uw.Channel(*arguments).process, x, [1, 611]))


@given(scenarios())
def test_any_flight_has_a_theory_and_can_be_saved(tmp_path_factory, scenario):
    acf = uw.theory.acf(scenario, [0, 1e-3, 0.1])
    assert acf[0] == pytest.approx(1, abs=1e-5) and np.abs(acf).max() < 1.02
    assert np.isfinite(uw.theory.link_budget(scenario, [0, 5]).gain_db).all()
    assert uw.theory.delay_profile(scenario)[1].sum() == pytest.approx(1)
    path = tmp_path_factory.mktemp("flight") / "a.json"
    uw.save_scenario(scenario, path)
    assert uw.load_scenario(path) == scenario
