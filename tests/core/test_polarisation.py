"""What two polarised antennas make of each other: in the stream, theory, arrays and MIMO."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from pattern_files import PHI, THETA, components, dipole, turnstile
from reference import C, error_db, ones
from scipy.spatial.transform import Rotation

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
UP, EAST, NORTH = (0, 0, 1), (0, 1, 0), (1, 0, 0)
MAST, CENTRE = (0, 0, -2), (0, 0, 0)


def whip(axis, polarisation="linear", position_m=CENTRE, **more):
    more = {"null_floor_db": None} | more
    return uw.Antenna(position_m, "dipole", axis, polarisation=polarisation, **more)


def link(aloft, below, place=(100, 0, -2), reflection=None, **more):
    values = {"carrier_hz": 2.4e9, "wobble": uw.Still(), "k_factor": np.inf, "drift": None} | more
    ground = uw.Ground(MAST, below, reflection)
    return uw.Scenario(antenna=aloft, uav_position_m=place, ground=ground, **values)


def stream_db(scenario):
    return 20 * np.log10(abs(uw.Channel(scenario, 1e5).process(ones(200))[-1]) + 1e-20)


@pytest.mark.parametrize("as_grid", [False, True])
def test_two_dipoles_in_a_tumbling_flight(as_grid):
    rate, a, b, arm, mount = 2e4, (1, 2, -1), (0.3, -1, 2), (0.1, 0, 0.2), (25, -40, 70)
    times = np.arange(20_000) / rate
    angles = np.array([170 * np.sin(3 * times), 80 * np.sin(4 * times + 1), 300 * times - 150])
    aloft = whip(a, position_m=arm, mount_deg=mount)
    if as_grid:
        fields = components(dipole(np.multiply(a, (1, -1, -1))))[2:]
        aloft = uw.Antenna(arm, uw.PatternGrid(THETA, PHI, None, *fields), mount_deg=mount)
    flight = {"wobble": uw.Recorded(times[::20], *angles[:, ::20]), "velocity_mps": (9, 0, 0)}
    scenario = link(aloft, whip(b), (-5, 3, -12), **flight)
    body = Rotation.from_euler("ZYX", angles[::-1].T, degrees=True)
    mounted = body * Rotation.from_euler("ZYX", mount[::-1], degrees=True)
    sight = MAST - (np.outer(times, (9, 0, 0)) + body.apply(arm) + np.array([-5, 3, -12]))
    unit = sight / (distance := np.linalg.norm(sight, axis=1))[:, None]
    own = mounted.apply(dipole(a)(mounted.inv().apply(unit).T).real.T)
    wanted = (own.T * dipole(b)(-unit.T)).sum(axis=0) * np.exp(-2j * np.pi * 2.4e9 / C * distance)
    found, wanted = uw.Channel(scenario, rate).process(ones(len(times)))[:-40], wanted[:-40]
    assert error_db(found, wanted * np.exp(1j * np.angle(np.vdot(wanted, found)))) < -60


#: By nec2c 1.3 at 2.4 GHz: the power into a conjugate load over the power fed, in dB. The wires
#: are 60.6 mm long, 0.01 mm in radius and of 21 segments. The ground is GN 0, with a permittivity
#: of 13.743 and 0.14582 S/m. Each row has the UAV's place, and the two wires' directions.
NEC2C = [
    ((60, 0, -10), UP, UP, -71.62),
    ((60, 0, -10), EAST, EAST, -68.56),
    ((60, 0, -10), NORTH, NORTH, -110.10),
    ((60, 0, -10), (1, 2, 1), (0, 1, -3), -84.63),
    ((60, 0, -10), (1, -1, 1), (2, 1, 0), -83.46),
    ((20, 15, -30), UP, UP, -79.54),
    ((20, 15, -30), EAST, EAST, -65.73),
    ((20, 15, -30), NORTH, NORTH, -67.72),
    ((20, 15, -30), (1, 2, 1), (0, 1, -3), -82.28),
    ((20, 15, -30), (1, -1, 1), (2, 1, 0), -71.33),
]


@pytest.mark.parametrize(("place", "a", "b", "wanted_db"), NEC2C)
def test_two_dipoles_over_ground_match_nec2c(place, a, b, wanted_db):
    scenario = link(whip(a), whip(b), place, "medium_dry", path_loss=uw.PathLoss())
    assert stream_db(scenario) == pytest.approx(wanted_db, abs=0.05)


@pytest.mark.parametrize("place", [(70, -30, -40), (0, 0, -50)])
@pytest.mark.parametrize(
    ("aloft", "below", "share"),
    [("rhcp", "rhcp", 1), ("lhcp", "lhcp", 1), ("rhcp", "lhcp", 0), ("linear", "rhcp", 0.5)],
)
def test_hands(aloft, below, share, place):
    sight = np.subtract(place, MAST)
    ends = [
        uw.Antenna(CENTRE, "patch", side * sight, polarisation=hand, gain_dbi=0, null_floor_db=None)
        for side, hand in ((-1, aloft), (1, below))
    ]
    scenario = link(*ends, place)
    gains_db = stream_db(scenario), uw.theory.link_budget(scenario).gain_db
    assert 10 ** (np.array(gains_db) / 10) == pytest.approx([share] * 2, abs=1e-9, rel=1e-4)


def test_a_files_hand_is_kept_and_a_mirror_swaps_it():
    upward = uw.Antenna(None, uw.PatternGrid(THETA, PHI, None, *components(turnstile)[2:]))
    for hand, gain in (("rhcp", 1.641), ("lhcp", 0)):
        patch = uw.Antenna(CENTRE, "patch", polarisation=hand, gain_dbi=0)
        # Downwards, the turnstile is left-handed, so its image in metal is right-handed again.
        gains, _ = uw.paths(link(patch, upward, (0, 0, -50), "metal"), [0])
        assert abs(gains[0]) ** 2 == pytest.approx([gain, gain * (48 / 52) ** 2], abs=2e-3)


@pytest.mark.parametrize(
    ("aloft", "below"),
    [
        (whip(EAST, cross_polar_db=-20), whip(UP)),
        (whip(UP, "rhcp"), whip(UP, "lhcp", cross_polar_db=-20)),
        (whip(NORTH, null_floor_db=-20, cross_polar_db=-20), whip(UP, "rhcp", gain_dbi=5.16)),
    ],
)
def test_a_floor_fills_each_kind_of_null(aloft, below):
    # Along its wire, the last one's leak adds to or takes from the right hand, by 0.9 dB.
    assert stream_db(link(aloft, below)) == pytest.approx(-15.7, abs=1 if aloft.axis[0] else 0.01)


@pytest.mark.parametrize("time", [uw.theory.coherence_time, uw.theory.flight_coherence_time])
def test_an_ideal_null_has_no_coherence_time(time):
    with pytest.raises(ValueError, match="no power reaches"):
        time(link(whip(UP, "rhcp"), whip(UP, "lhcp"), (70, 20, -30), wobble=uw.Gaussian()))


def test_one_polarised_end_gives_its_gain_alone():
    assert stream_db(link(whip(EAST, "rhcp"), None)) == pytest.approx(2.15, abs=0.01)
    assert stream_db(link(whip(UP, None, gain_dbi=0), whip(UP, "lhcp"))) == pytest.approx(
        2.15, abs=0.01
    )


@pytest.mark.parametrize(
    ("aloft", "below", "wanted"),
    [("linear", UP, 1), ("linear", EAST, 10**-0.8), ("rhcp", UP, (1 + 10**-0.8) / 2)],
)
def test_scatterers_keep_the_cross_polar_ratio(aloft, below, wanted):
    """From far off, each scatterer lies ahead of the UAV, and on the station's horizon."""
    ends = [
        uw.Antenna(CENTRE, axis=axis, polarisation=p, cross_polar_db=None)
        for axis, p in ((below, aloft), (UP, "linear"))
    ]
    scenario = link(*ends, (5000, 0, -2), k_factor=0, num_scatterers=2000)
    assert (abs(uw.paths(scenario, [0])[0]) ** 2).sum() == pytest.approx(wanted, rel=0.05)
    assert 10 ** (uw.theory.link_budget(scenario).gain_db / 10) == pytest.approx(wanted, rel=0.02)


ROLLING = uw.Gaussian((12, 8, 5), (1, 8))


@pytest.mark.parametrize("hand", ["linear", "rhcp"])
@pytest.mark.parametrize(
    "more", [{"k_factor": 10}, {"k_factor": 11.5, "profile": "uma_av", "delay_spread_s": 1e-9}]
)
def test_theory_follows_a_wobble_through_the_crossed_null(hand, more):
    other = whip(UP, "lhcp") if hand == "rhcp" else whip(EAST)
    scenario = link(whip(UP, hand, (0.1, 0, 0)), other, (80, 0, -30), wobble=ROLLING, **more)
    lags = np.array([0, 0.01, 0.03, 0.08])
    times = (np.arange(20)[:, None] + lags).ravel()
    gains = np.array([uw.paths(scenario, times, seed)[0] for seed in range(60)])
    gains = gains.reshape(-1, len(lags), gains.shape[-1])
    mean = (gains * gains[:, :1].conj()).sum(axis=2).mean(axis=0)  # paths are independent
    assert uw.theory.link_budget(scenario).gain_db == pytest.approx(
        10 * np.log10(mean[0].real), abs=0.5
    )
    assert abs(uw.theory.acf(scenario, lags)) == pytest.approx(abs(mean / mean[0]), abs=0.05)


def test_theory_of_one_flight_is_its_streams():
    track = uw.Track.circle((60, 0, -30), 5, 3, face="travel")
    scenario = link(
        whip(EAST), whip(UP), CENTRE, wobble=ROLLING, track=track, k_factor=30, carrier_hz=4e8
    )
    x = uw.Channel(scenario, 1e3, 3).process(ones(20 * track.duration_s * 1e3))
    lags = np.array([10, 30, 100])
    wanted = [abs(np.vdot(x[:-n], x[n:])) / np.vdot(x, x).real for n in lags]
    assert abs(uw.theory.flight_acf(scenario, lags / 1e3, seed=3)) == pytest.approx(
        wanted, abs=0.05
    )


def played(block, inputs, outputs, first=0):
    from gnuradio import blocks, gr

    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for port in range(inputs):
        top.connect(blocks.vector_source_c(ones(2000)), (block, port))
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run()
    return np.array([sink.data() for sink in sinks[first:]])


def test_an_array_of_two_dipoles_in_quadrature_is_circular():
    pytest.importorskip("gnuradio.gr")
    below = uw.Antenna(
        None, "patch", (0, 0, -1), polarisation="rhcp", gain_dbi=0, null_floor_db=None
    )
    scenario = link(None, below, (0, 0, -50), wobble=uw.Gaussian((0, 0, 40)))
    block = uw.array_channel_cc(scenario, [whip(NORTH), whip(EAST)], 1e3, topology="fanout")
    x, y = played(block, 1, 2)
    assert abs(x - 1j * y) ** 2 / 2 == pytest.approx(np.full(2000, 1.641), rel=2e-3)
    assert abs(x + 1j * y).max() < 2e-3


@pytest.mark.parametrize("direction", ["down", "up"])
def test_dual_polarised_mimo_has_full_rank_on_the_direct_ray(direction):
    pytest.importorskip("gnuradio.gr")
    aloft = [whip(axis, mount_deg=(30, 0, 0)) for axis in (UP, EAST)]
    block = uw.mimo_channel_cc(
        link(None, None), aloft, [whip(UP), whip(EAST)], 1e3, 0, direction, truth_outputs=True
    )
    matrix = played(block, 2, 6, 2)[:, -1].reshape(2, 2)
    cos, sin = np.sqrt(0.75), 0.5 if direction == "down" else -0.5
    assert matrix / matrix[0, 0] * cos == pytest.approx(
        np.array([[cos, sin], [-sin, cos]]), abs=1e-4
    )
    assert np.linalg.svd(matrix)[1] == pytest.approx([1.641] * 2, rel=1e-4)


def test_all_elements_see_the_same_scattered_fields():
    """An isotropic element's field, and so its channel, is linear in its polarisation."""
    scenario = link(None, whip((0, 1, 1)), (80, 0, -30), "wet", k_factor=1, wobble=ROLLING)
    v, right, left = (
        uw.paths(replace(scenario, antenna=whip(UP, hand)), np.arange(9), 4)[0]
        for hand in ("linear", "rhcp", "lhcp")
    )
    assert error_db((right + left) / np.sqrt(2), v) < -100
