"""Gaussian wobble with a shaped spectrum, and the fit that gives one."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.seeds import Seeds
from gnuradio.uavwobble._model.pose.drift import Wander
from log_files import table
from scipy.signal import welch

pytestmark = pytest.mark.filterwarnings("ignore:.*no position")
SHAPED = uw.Gaussian(
    (1, 2, 0.5), (1, 12), [(0, 9, 1, 1), (2, 0, 1, 0), (8, 1, 1, 0), (15, 5, 5, 5)]
)


def test_the_stream_has_the_spectrum():
    angles = np.degrees(SHAPED.fly(Seeds(1), 50.0, None).at(np.arange(200_000) / 50))
    hertz, density = welch(angles, 50, nperseg=5000)
    edges = [0, 1, 2, 8, 12, 25]
    power = [np.histogram(hertz, edges, weights=axis * hertz[1])[0] for axis in density]
    shares = np.array([[0, 9, 0, 4, 0], [0, 1, 6, 4, 0], [0, 1, 0, 0, 0]]) / [[13], [11], [1]]
    # 4,000 s of a 1 Hz band give its power to 1.6 %.
    assert power / np.square(SHAPED.rms_deg)[:, None] == pytest.approx(shares, abs=0.05)


@pytest.mark.parametrize("pattern", ["isotropic", "dipole"])  # the formula, and pairs
def test_theory_agrees_with_the_stream(pattern):
    antenna = uw.Antenna((0.2, 0.2, 0.1), pattern)
    scenario = uw.Scenario(6e9, SHAPED, num_scatterers=0, los_aod_deg=50, antenna=antenna)
    gain = uw.Channel(scenario, 200.0).process(np.ones(100_000, np.complex64)).astype(complex)
    lags = np.array([2, 5, 10, 20, 60])
    found = [np.vdot(gain[lag:], gain[:-lag]) / np.vdot(gain, gain) for lag in lags]
    assert found == pytest.approx(uw.theory.acf(scenario, lags / 200), abs=0.03)  # 500 s: 0.01 RMS


def test_a_spectrum_in_a_file(tmp_path):
    uw.save_scenario(uw.Scenario(wobble=SHAPED), tmp_path / "shaped.yaml")
    assert uw.load_scenario(tmp_path / "shaped.yaml").wobble == SHAPED


@pytest.mark.parametrize(
    "spectrum",
    [
        [],
        [(0, 1, 1)],
        [(2, 1, 1, 1), (1, 1, 1, 1)],
        [(0, 1, -1, 1)],
        [(0, 1, 0, 1)],
        [(20, 1, 1, 1)],
    ],
)
def test_a_bad_spectrum_is_refused(spectrum):
    with pytest.raises(ValueError, match="spectrum"):
        uw.Gaussian(spectrum=spectrum)


def noise(seed, density, count=3000):
    hertz = np.fft.rfftfreq(count, 0.02)
    lines = np.fft.rfft(np.random.default_rng(seed).standard_normal((3, count)))
    values = np.fft.irfft(lines * np.sqrt(density(hertz)))
    return values / values.std(axis=1, keepdims=True)


def sloping(hertz):
    return 1 / (1 + (hertz / 0.5) ** 3)


HOVERS = {
    "slow and fast": 1.2 * noise(1, lambda f: f < 0.6) + 0.25 * noise(2, lambda f: abs(f - 10) < 2),
    "gusty": noise(3, sloping) * np.exp(0.5 * noise(4, lambda f: f < 0.2)[0]),
    "coupled": [[1, 0, 0], [0.8, 0.6, 0], [0.6, 0.6, 0.5]] @ noise(5, sloping),
}


@pytest.mark.parametrize("name", HOVERS)
def test_the_fit_is_within_a_fifth_of_the_replay(name, tmp_path):
    (tmp_path / "log.csv").write_text(table(np.c_[np.arange(3000) / 50, HOVERS[name].T]))
    hover = uw.fit_hover(
        tmp_path / "log.csv", uw.Scenario(num_scatterers=0, los_azimuth_deg=40), start_s=0
    )
    compared = 0
    for carrier_hz in (6e9, 15e9, 30e9, 60e9):
        logged, fitted = (
            uw.theory.coherence_time(replace(each, carrier_hz=carrier_hz))
            for each in (hover.replay, hover.fit)
        )
        if logged < 0.6:
            compared += 1
            assert fitted == pytest.approx(logged, rel=0.2)
    assert compared >= 2


def test_a_steady_cruise_is_no_hover(tmp_path):
    time = np.arange(3000) / 50
    north = 5 * np.maximum(time - 20, 0)
    rows = np.c_[time, noise(6, lambda f: (f > 0.5) & (f < 4)).T, north, 0 * time, 0 * time]
    (tmp_path / "log.csv").write_text(table(rows, "t,roll_deg,pitch_deg,yaw_deg,north,east,down"))
    hover = uw.fit_hover(tmp_path / "log.csv", attitude_only=True)
    assert hover.hovers_s == [pytest.approx((0, 19), abs=1)]
    with pytest.warns(UserWarning):
        cruise = uw.fit_hover(tmp_path / "log.csv", uw.Scenario(28e9), 25, 55)
    assert cruise.fit.velocity_mps == pytest.approx((5, 0, 0), abs=0.02)
    assert cruise.fit_coherence_time_s == pytest.approx(cruise.coherence_time_s, rel=0.2)


def wander(kind):
    time, size = np.arange(3000) / 50, np.c_[[1, 0.8, 0.5]]
    if kind == "a short manoeuvre":
        step = np.c_[[0.3, 0, 1]] * np.tanh(2 * (time - 30)) / 2
        return 0.03 * size * noise(7, lambda f: f < 0.3) + step
    fast = 0.003 * noise(8, lambda f: abs(f - 2.5) < 1)
    return size * (fast + 0.12 * noise(9, lambda f: f < 0.08))


@pytest.mark.filterwarnings("error:a Gaussian")
@pytest.mark.parametrize("kind", ["a short manoeuvre", "two time scales"])
def test_the_drift_fit_holds_at_every_carrier(kind, tmp_path):
    time, places = np.arange(3000) / 50, wander(kind)
    rows = np.c_[time, 0.3 * noise(1, sloping).T, places.T, np.gradient(places, time, axis=1).T]
    (tmp_path / "log.csv").write_text(table(rows, "t,roll_deg,pitch,yaw,north,east,down,vn,ve,vd"))
    hover = uw.fit_hover(tmp_path / "log.csv", uw.Scenario(num_scatterers=0, los_aod_deg=45), 0)
    for carrier_hz in (3.5e9, 6e9, 28e9, 60e9):
        logged, fitted = (
            uw.theory.coherence_time(replace(each, carrier_hz=carrier_hz))
            for each in (hover.replay, hover.fit)
        )
        assert fitted == pytest.approx(logged, rel=0.1)


def test_a_drift_with_a_fast_part():
    drift = uw.Drift((0.05, 0.05, 0), (0.1, 0.02, 0), (0.004, 0, 0), (0.08, 0, 0))
    places = Wander(drift, Seeds(1)).at(np.arange(100_000) / 50)
    # 2,000 s of a band of 0.1 Hz give its RMS to 3.5 %.
    assert places.std(axis=1) == pytest.approx(drift.rms_m, rel=0.1)
    assert 50 * np.diff(places).std(axis=1) == pytest.approx(drift.speed_rms_mps, rel=0.1)
    scenario = uw.Scenario(28e9, uw.Still(), num_scatterers=0, los_aod_deg=90, drift=drift)
    ray, lags = np.exp(2j * np.pi * places[0] / scenario.wavelength_m), np.array([1, 2, 4])
    found = [abs(np.vdot(ray[lag:], ray[:-lag])) / len(ray) for lag in lags]
    assert found == pytest.approx(np.abs(uw.theory.acf(scenario, lags / 50)), abs=0.02)
    for wrong in ((1, 0, 0), (0.01, 0, 0)), ((0.01, 0, 0), (0, 0, 0)):
        with pytest.raises(ValueError, match="fast_rms_m"):
            uw.Drift(fast_rms_m=wrong[0], fast_speed_rms_mps=wrong[1])
