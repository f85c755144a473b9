"""3GPP's path loss, line of sight, shadowing and profiles."""

import csv
import warnings
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import ROOT, C, ones
from scipy.special import j0

MASTS = {"rma_av": 35, "uma_av": 25, "umi_av": 10}


def link(model, d, h, carrier_hz=2e9, los=True, shadowing=False, mast=None, **more):
    return uw.Scenario(
        carrier_hz,
        uw.Still(),
        uav_position_m=(d, 0, -h),
        ground=uw.Ground((0, 0, -(mast or MASTS.get(model, 25)))),
        path_loss=uw.PathLoss(model, los, shadowing),
        **more,
    )


def power_db(scenario, times, seed=0):
    return 10 * np.log10((np.abs(uw.paths(scenario, times, seed).gains) ** 2).sum(axis=1))


def table(name):
    path = ROOT.parent / "shared/3gpp" / name
    if not path.exists():
        pytest.skip(f"the table {name} is not here")
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_reference_table():
    rows = table("tr36777_reference.csv")
    assert len(rows) == 140
    for row in rows:
        model = row.pop("environment").lower().replace("-", "_")
        carrier_hz, mast, h, d, chance, *values = map(float, row.values())
        for los, loss, sd in ((True, *values[::2]), (False, *values[1::2])):
            found = uw.theory.link_budget(link(model, d, h, carrier_hz, los, mast=mast))
            assert found.los_probability == pytest.approx(chance, abs=1e-5), row
            assert np.isnan(loss) or found.path_loss_db == pytest.approx(loss, abs=0.02), row
            assert np.isnan(sd) or found.shadow_sd_db == pytest.approx(sd, abs=0.002), row


def test_a_budget_by_hand():
    scenario = link("free_space", 400, 325, 3.5e9, velocity_mps=(-10, 0, 0), gain_db=3)
    found = uw.theory.link_budget(scenario, 0, 23, 10e6, 7, signal_dbfs=-12, samp_rate=20e6)
    loss = 20 * np.log10(4 * np.pi * 500 * 3.5e9 / C)
    assert (found.distance_m, found.elevation_deg) == pytest.approx((500, 36.8699))
    assert (found.doppler_hz, found.path_loss_db) == pytest.approx((8 * 3.5e9 / C, loss))
    assert found.snr_db == pytest.approx(23 + 3 - loss + 174 - 70 - 7, abs=0.03)
    noisy = uw.Channel(scenario, 20e6, noise_dbfs=found.noise_dbfs).process(0 * ones(100_000))
    in_band_db = 10 * np.log10(np.mean(np.abs(noisy) ** 2) / 2)
    assert -12 + power_db(scenario, 0)[0] - in_band_db == pytest.approx(found.snr_db, abs=0.1)
    urban = uw.theory.link_budget(link("uma_av", 400, 325 - 25, 3.5e9))
    assert urban.path_loss_db == pytest.approx(
        28 + 22 * np.log10(np.hypot(400, 275)) + 10.881, 1e-5
    )


@pytest.mark.parametrize("los", [True, False])
@pytest.mark.parametrize("model", MASTS)
def test_a_climb_through_the_height_limit_is_smooth(model, los):
    limit = 10 if model == "rma_av" else 22.5
    scenario = link(model, 100, limit - 6, los=los, velocity_mps=(0, 0, -1))
    times = np.linspace(0, 12, 1201)
    streamed, exact = (
        -power_db(scenario, times),
        uw.theory.link_budget(scenario, times).path_loss_db,
    )
    far = np.abs(times - 6) >= 3
    assert streamed[far] == pytest.approx(exact[far], abs=1e-4)
    assert np.abs(np.diff(streamed)).max() < 0.05
    assert los or np.abs(np.diff(exact)).max() > 7
    assert uw.paths(scenario, times).gains[:, 0].any() == los


def circling(model, radius, h, **more):
    track = uw.Track.circle((0, 0, 0), radius, 100)
    scenario = link(model, 0, h, track=track, num_scatterers=1, **more)
    return scenario, np.arange(0, track.duration_s, 0.05)


def test_shadowing_has_its_size_and_its_memory():
    scenario, times = circling("uma_av", 3000, 60, shadowing=True)
    loss = uw.theory.link_budget(scenario).path_loss_db
    shadows = np.array([power_db(scenario, times, seed) + loss for seed in range(12)])
    independent = len(shadows) * 2 * np.pi * 3000 / (2 * 37)
    sd = 4.64 * np.exp(-0.0066 * 60)
    assert abs(shadows.mean()) < 4 * sd / np.sqrt(independent)
    assert shadows.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * independent))
    for lag in (2, 7, 15):  # of 5 m each
        found = np.mean(shadows[:, lag:] * shadows[:, :-lag]) / shadows.var()
        assert found == pytest.approx(np.exp(-5 * lag / 37), abs=0.06)
    budget = uw.theory.link_budget(scenario, times[:99], seed=3)
    assert budget.gain_db == pytest.approx(shadows[3, :99] - loss, abs=1e-3)


def test_the_line_of_sight_is_drawn_with_its_chance_and_lasts():
    scenario, times = circling("umi_av", 600, 60, los=None)
    budgets = [uw.theory.link_budget(scenario, times, seed=seed) for seed in range(40)]
    seen, chance = np.array([b.los for b in budgets]), budgets[0].los_probability[0]
    assert 0.2 < chance < 0.8
    assert seen.mean() == pytest.approx(chance, abs=4 * 0.5 / np.sqrt(40 * 2 * np.pi * 600 / 100))
    assert np.mean(seen[:, 1:] != seen[:, :-1]) < 0.2 < np.mean(seen[:, 60:] != seen[:, :-60])
    direct = np.abs(uw.paths(scenario, times).gains[:, 0])
    assert np.mean(direct[~seen[0]] == 0) > 0.8 and direct[seen[0]].min() > 0
    stream = np.abs(uw.paths(scenario, np.arange(50_000) * 1e-4).gains[:, 0])
    assert np.abs(np.diff(stream)).max() < 0.3 * stream.max()


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        (link("uma_av", 100, 400), "up to 300 m high; above, that height's law"),
        (link("umi_av", 5000, 100), "up to 4 km; its formulas are continued"),
        (link("rma_av", 500, 50, mast=1.5), "station at least 10 m high"),
        (link("uma_av", 500, 200, los=False), "line of sight above 100 m"),
        (link("rma_av", 500, 0.5), "at least 1.5 m high"),
        (replace(link("rma_av", 500, 50), carrier_hz=39e9), "0.5 to 30 GHz"),
        (replace(link("uma_av", 500, 50), carrier_hz=60e9), "air's absorption, which is 14.8 dB"),
        (replace(link("free_space", 500, 50), carrier_hz=57e9), "10.1 dB a kilometre"),
    ],
)
def test_leaving_a_formulas_range_warns_once(scenario, said):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert np.isfinite(uw.Channel(scenario, 1000).process(ones(300_000))).all()
    assert [said in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: uw.PathLoss("hata"), "one of earth, free_space"),
        (lambda: link("uma_av", 99, 50, los=None, k_factor=np.inf), "only scatterers are left"),
        (lambda: uw.Scenario(profile="tdl_a"), "needs a delay_spread_s"),
        (lambda: uw.Scenario(profile="tdl_a", scatterers=[]), "not both"),
        (lambda: uw.theory.link_budget(uw.Scenario(), tx_power_dbm=20), "bandwidth"),
    ],
)
def test_bad_values(make, said):
    with pytest.raises(ValueError, match=said):
        make()


@pytest.mark.filterwarnings("error")
def test_oxygen_is_named_only_where_it_matters():
    uw.theory.link_budget(replace(link("free_space", 10, 20, mast=20), carrier_hz=60e9))
    uw.theory.link_budget(replace(link("uma_av", 500, 50), carrier_hz=39e9))
    with pytest.warns(UserWarning, match="absorption"):
        uw.theory.link_budget(replace(link("free_space", 100, 20), carrier_hz=60e9))


def test_a_profile_says_that_it_has_its_own_k():
    with pytest.warns(UserWarning, match="k_factor is not used"):
        uw.Scenario(profile="tdl_d", delay_spread_s=1e-7, k_factor=3)


#: Each table's count of Rayleigh taps, its RMS delay, and K in dB.
TDL = {"a": (23, 1, None), "b": (23, 1, None), "c": (24, 1, None), "d": (13, 0.994, 8.98)}
TDL["e"] = 14, 1, 9.27


@pytest.mark.parametrize("letter", TDL)
def test_a_tdl_profile_is_the_standards(letter):
    taps, spread, k_db = TDL[letter]
    scenario = uw.Scenario(profile=f"tdl_{letter}", delay_spread_s=3e-7)
    delays, power = uw.theory.delay_profile(scenario)
    assert len(delays) == 1 + taps
    assert np.sqrt(power @ delays**2 - (power @ delays) ** 2) == pytest.approx(spread * 3e-7, 1e-3)
    assert power[0] / (1 - power[0]) == pytest.approx(10 ** (k_db / 10) if k_db else 0, 2e-3)
    rows = table(f"tdl_{letter}.csv")
    listed = np.array([(float(r["delay_normalised"]), float(r["power_db"])) for r in rows])
    assert delays[-len(rows) :] == pytest.approx(listed[:, 0] * 3e-7, abs=1e-15)
    assert np.ptp(10 * np.log10(power[-len(rows) :]) - listed[:, 1]) < 1e-6


@pytest.mark.parametrize("letter", TDL)
def test_a_tdl_profile_from_streamed_samples(letter):
    """Each epoch is a fresh draw: one period to fill the filter, and one that is measured."""
    rate, draws, (_, _, k_db) = 1e6, 400, TDL[letter]
    scenario = uw.Scenario(1e9, uw.Still(), profile=f"tdl_{letter}", delay_spread_s=10e-6)
    delays, power = uw.theory.delay_profile(scenario)
    period, band = 256, np.abs(np.fft.fftfreq(256)) < 0.4
    probe = np.tile(np.fft.ifft(band.astype(complex)), 2 * draws)
    heard = uw.Channel(scenario, rate, 0, 2 * period / rate, latency_samples=9).process(probe)
    response = np.fft.fft(heard.reshape(draws, 2, period)[:, 1])[:, band]
    cycles = np.fft.fftfreq(period)[band]
    steering = np.exp(-2j * np.pi * np.outer(cycles, 9 + delays * rate))
    # The power that a matched filter finds at each tap's delay, and what the profile predicts.
    found = np.abs(response @ steering.conj() / len(cycles)) ** 2
    wanted = np.abs(steering.conj().T @ steering / len(cycles)) ** 2 @ power
    assert found.mean(axis=0) == pytest.approx(wanted, rel=4 / np.sqrt(draws))
    # A Rician power has the variance (2 K + 1) / (K + 1)^2, which is 1 without a direct ray.
    k, level = 10 ** (k_db / 10) if k_db else 0, np.abs(response) ** 2
    assert level.var() / level.mean() ** 2 == pytest.approx((2 * k + 1) / (k + 1) ** 2, rel=0.12)


def test_a_rayleigh_tap_fades_with_the_papers_angles():
    scenario = uw.Scenario(
        3e9,
        uw.Still(),
        profile="tdl_a",
        delay_spread_s=1e-7,
        velocity_mps=(10, 0, 0),
        doppler_spectrum="geometric",
    )
    lags = np.linspace(0, 0.02, 9)
    gains = np.array([uw.paths(scenario, lags, seed).gains for seed in range(300)])
    found = np.einsum("dp,dlp->l", gains[:, 0], gains.conj()) / 300
    aod = (np.arange(2000) + 0.5) / 2000 * np.pi / 2
    weight = np.exp(-np.abs(aod - np.radians(20)))
    wanted = weight @ j0(np.outer(np.sin(aod), 2 * np.pi * 3e9 / C * 10 * lags)) / weight.sum()
    assert np.abs(found - wanted).max() < 4 / np.sqrt(300 * 8)
    assert np.abs(uw.theory.acf(scenario, lags) - wanted).max() < 0.002


@pytest.mark.parametrize(
    ("model", "los", "azimuth_deg", "zenith_deg", "k_db", "spread_s"),
    [
        ("rma_av", True, 0.2, 0.1, 20, 10e-9),
        ("rma_av", False, 0.5, 0.2, 10, 30e-9),
        ("uma_av", True, 0.5, 0.1, 20, 10e-9),
        ("uma_av", False, 1.0, 0.3, 10, 30e-9),
    ],
)
def test_an_aerial_preset(model, los, azimuth_deg, zenith_deg, k_db, spread_s):
    scenario, rate, draws = link(model, 500, 39, los=los, profile=model), 400e6, 150
    rays = uw.Channel(scenario, rate).rays()
    assert rays.delay_s.max() == pytest.approx(419e-9, abs=1.5e-9)
    for angle, wanted in (
        (rays.azimuth_rad % (2 * np.pi), azimuth_deg),
        (rays.aod_rad, zenith_deg),
    ):
        spread = np.sqrt(rays.power @ (angle - rays.power @ angle) ** 2)
        assert np.degrees(spread) == pytest.approx(wanted, rel=1e-3)
    period, band = 256, np.abs(np.fft.fftfreq(256)) < 0.4
    probe = np.tile(np.fft.ifft(band.astype(complex)), 2 * draws)
    heard = uw.Channel(scenario, rate, 0, 2 * period / rate, latency_samples=9).process(probe)
    response = np.fft.fftshift(np.fft.fft(heard.reshape(draws, 2, period)[:, 1])[:, band], 1)
    level = np.abs(response.astype(complex)) ** 2
    loss_db = uw.theory.link_budget(scenario).path_loss_db
    assert 10 * np.log10(level.mean()) == pytest.approx(-loss_db, abs=0.3)
    k = 10 ** (k_db / 10)
    assert level.var() / level.mean() ** 2 == pytest.approx((2 * k + 1) / (k + 1) ** 2, rel=0.2)
    gains, delays = zip(*(uw.paths(scenario, 0, seed) for seed in range(draws)))
    power, delay = np.mean(np.abs(np.array(gains, complex)) ** 2, axis=0)[0], delays[0][0]
    power /= power.sum()
    assert np.sqrt(power @ delay**2 - (power @ delay) ** 2) == pytest.approx(spread_s, rel=0.08)
    # The streamed response is that of these paths.
    cycles = np.sort(np.fft.fftfreq(period)[band])
    first = gains[0][0] @ np.exp(-2j * np.pi * np.outer(9 + delay * rate, cycles))
    assert (
        np.abs(np.sort(np.abs(response[0])) - np.sort(np.abs(first))).max()
        < 0.01 * abs(first).max()
    )
