import math

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import C, first_fall
from scipy import integrate, special

theory = uw.theory
LOS = {"k_factor": math.inf}


def kappa(carrier_hz=6e9, aod_deg=20):
    return 2 * math.pi * carrier_hz / C * 0.4 * math.cos(math.radians(aod_deg))


@pytest.mark.parametrize(
    ("wobble", "carrier_hz", "t", "published", "quadrature"),
    [
        (uw.Wiener(), 6e9, 0, 642e-6, 641.2e-6),
        (uw.Sinusoidal(5), 6e9, 0, 5.18e-3, 5.165e-3),
        (uw.Sinusoidal(5), 30e9, 0, 0.97e-3, 0.977e-3),
        (uw.Sinusoidal(5), 2.4e9, 0, math.inf, math.inf),
        (uw.Sinusoidal(7), 2.4e9, 0, 12.26e-3, 12.19e-3),
        (uw.Sinusoidal(10), 2.4e9, 0, 6.74e-3, 6.727e-3),
        (uw.Sinusoidal(5), 6e9, 0.02, None, 6.826e-3),
    ],
)
def test_reference_values(wobble, carrier_hz, t, published, quadrature):
    found = theory.coherence_time(uw.Scenario(carrier_hz, wobble), t=t)
    assert found == pytest.approx(quadrature, rel=0.003)
    assert published is None or found == pytest.approx(published, rel=0.01)


def test_line_of_sight_closed_form():
    closed = -2 * math.log(0.5) / kappa() ** 2
    assert closed == pytest.approx(620.5e-6, rel=0.001)
    assert theory.los_coherence_time(uw.Scenario(wobble=uw.Wiener())) == pytest.approx(closed)
    for alone in (LOS, {"num_scatterers": 0}):
        scenario = uw.Scenario(wobble=uw.Wiener(), **alone)
        assert theory.coherence_time(scenario) == pytest.approx(closed, rel=1e-4)


def test_zero_is_not_the_worst_instant():
    scenario = uw.Scenario(2.4e9)
    assert np.abs(theory.acf(scenario, np.linspace(0, 0.3, 600))).min() == pytest.approx(
        0.705, 2e-3
    )
    assert theory.min_coherence_time(scenario) == pytest.approx(21.9e-3, rel=0.005)
    assert theory.coherence_time(scenario, t=14.5e-3) == pytest.approx(21.9e-3, rel=0.005)


@pytest.mark.parametrize(("k", "scale", "los_deg"), [(0, 0.2, 60), (2, 1, 0), (11.5, 5, 90)])
def test_sinusoidal_acf_against_quadrature(k, scale, los_deg):
    t, lag, peak, los = 0.013, 0.007, math.radians(5), math.radians(los_deg)

    def ray(aod):
        def at(f):
            swing = math.sin(2 * math.pi * f * (t + lag)) - math.sin(2 * math.pi * f * t)
            return np.sinc(kappa(6e9, math.degrees(aod)) * peak * swing / math.pi)

        return integrate.quad(at, 5, 25)[0] / 20

    def weighted(f):
        def term(aod):
            return f(aod) * math.exp(-abs(aod - los) / scale)

        return integrate.quad(term, 0, math.pi / 2, points=[los])[0]

    wanted = (k * ray(los) + weighted(ray) / weighted(lambda _: 1)) / (k + 1)
    scenario = uw.Scenario(k_factor=k, angular_scale_rad=scale, los_aod_deg=los_deg)
    assert theory.acf(scenario, [lag], t)[0] == pytest.approx(wanted, abs=2e-4)


def test_time_average_of_a_fixed_sinusoid_is_a_bessel_function():
    scenario = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=5, freq_hz=12), **LOS)
    lags = np.linspace(0, 0.1, 400)
    wanted = special.j0(2 * kappa() * math.radians(5) * np.sin(math.pi * 12 * lags))
    assert np.abs(theory.flight_acf(scenario, lags) - wanted).max() < 2e-3
    assert theory.flight_coherence_time(scenario) == pytest.approx(first_fall(lags, wanted), 5e-3)


def test_gaussian_closed_form():
    scenario = uw.Scenario(wobble=uw.Gaussian((0, 1, 0), (2, 10)), **LOS)
    lags = np.linspace(1e-6, 0.3, 50)
    rho = (np.sin(2 * np.pi * 10 * lags) - np.sin(2 * np.pi * 2 * lags)) / (2 * np.pi * 8 * lags)
    wanted = np.exp(-((kappa() * math.radians(1)) ** 2) * (1 - rho))
    assert np.abs(theory.acf(scenario, lags) - wanted).max() < 1e-6


def test_motion_through_a_level_ring_of_scatterers_is_clarkes_model():
    ring = [uw.Scatterer(90, azimuth) for azimuth in np.arange(0, 360, 7.5)]
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=0, scatterers=ring, velocity_mps=(10, 0, 0))
    lags = np.linspace(0, 0.01, 40)
    wanted = special.j0(2 * np.pi * 10 * 6e9 / C * lags)
    assert np.abs(theory.acf(scenario, lags) - wanted).max() < 1e-6


@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(wobble=uw.Still()),
        uw.Scenario(wobble=uw.Wiener(0)),
        uw.Scenario(wobble=uw.Wiener(), antenna_offset_m=0),
        uw.Scenario(wobble=uw.Wiener(), los_aod_deg=90),
        uw.Scenario(wobble=uw.Sinusoidal(0)),
        uw.Scenario(1e9, uw.Gaussian()),
    ],
)
def test_coherence_that_never_ends_is_infinite(scenario):
    assert theory.coherence_time(scenario) == math.inf
    assert theory.min_coherence_time(scenario) == math.inf


def test_slow_channels_are_not_cut_off_by_a_search_range():
    slow = uw.Scenario(wobble=uw.Wiener(1e-9))
    assert theory.coherence_time(slow) == pytest.approx(641.2e3, rel=0.003)


@pytest.mark.parametrize("threshold", [0.1, 0.9])
def test_threshold(threshold):
    scenario = uw.Scenario(wobble=uw.Wiener(), **LOS)
    wanted = -2 * math.log(threshold) / kappa() ** 2
    assert theory.coherence_time(scenario, threshold) == pytest.approx(wanted, rel=1e-4)


def test_swarm_matrix_is_diagonal():
    swarm = [uw.Scenario(), uw.Scenario(wobble=uw.Wiener(), **LOS)]
    lags = np.array([0, 1e-3])
    matrix = theory.correlation_matrix(swarm, lags)
    assert matrix.shape == (2, 2, 2)
    assert not matrix[0, 1].any() and not matrix[1, 0].any()
    assert matrix[1, 1] == pytest.approx(np.exp(-(kappa() ** 2) * lags / 2))


def test_delay_profile_has_the_asked_spread():
    delays, powers = theory.delay_profile(uw.Scenario(delay_spread_s=1e-7))
    assert powers.sum() == pytest.approx(1)
    assert math.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(1e-7, rel=1e-3)


def test_coherence_bandwidth_closed_forms():
    rayleigh = uw.Scenario(k_factor=0, delay_spread_s=1e-6)
    assert theory.coherence_bandwidth(rayleigh) == pytest.approx(3**0.5 / (2e-6 * math.pi), 1e-3)
    two_rays = uw.Scenario(k_factor=1, scatterers=[uw.Scatterer(40, delay_s=1e-6)])
    assert theory.coherence_bandwidth(two_rays) == pytest.approx(1e6 / 3, rel=1e-3)
    assert theory.coherence_bandwidth(uw.Scenario()) == math.inf


def test_an_antenna_that_hears_nothing_has_no_curve():
    deaf = uw.Scenario(
        antenna=uw.Antenna(pattern="patch", axis=(0, 0, -1), null_floor_db=None), **LOS
    )
    with pytest.raises(ValueError, match="no power"):
        theory.coherence_time(deaf)
