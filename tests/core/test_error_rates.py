"""`error_rates` against closed forms, and on several kinds of worker."""

import warnings
from dataclasses import replace

import joblib
import numpy as np
import pytest
from gnuradio import uavwobble as uw
from pytest import approx
from scipy import special, stats

HOVER = uw.Scenario(5.8e9, uw.Gaussian(), k_factor=3, num_scatterers=64)
MAST = uw.Ground((0, 0, -30))
ROUTE = uw.Track.waypoints([(100, 0, -30), (1000, 0, -30)], 30)
AWAY = uw.Scenario(2.4e9, uw.Still(), 0, np.inf, track=ROUTE, ground=MAST)
AWAY = replace(AWAY, path_loss=uw.PathLoss("free_space"))


def curve(trial, scenario=HOVER, snr_db=0, **more):
    options = {"draws": 8, "n_jobs": 1, "progress": False} | more
    return uw.error_rates(trial, scenario, 20e3, snr_db, **options)


@pytest.fixture(scope="module")
def bpsk():
    """A local function travels to workers whole, so they need not find this file."""

    def trial(channel, rng):
        sent = rng.choice([-1, 1], 1000)
        heard = channel.process_with_truth(sent)
        return np.sum((heard.signal * heard.gain.conj()).real * sent < 0), len(sent)

    return trial


def bpsk_rate(amplitude, snr_db):
    return special.erfc(amplitude * 10 ** (snr_db / 20)) / 2


def rice(k):
    return stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))


def test_bpsk_matches_the_rician_integral(bpsk):
    found = curve(bpsk, snr_db=[0, 6, 12], draws=400)
    exact = [rice(3).expect(lambda a, snr=snr: bpsk_rate(a, snr)) for snr in found.snr_db]
    assert np.all((found.low < exact) & (exact < found.high))
    assert np.all(found.high / found.low < [1.3, 1.8, 5])


@pytest.mark.parametrize(("snr_at_s", "gain_db"), [(0, 0), (20, -7)])
def test_draws_cover_the_route_under_one_noise_floor(bpsk, snr_at_s, gain_db):
    link, snr_db = replace(AWAY, gain_db=gain_db), 20 - snr_at_s
    distance_m = np.linalg.norm(
        ROUTE.position_at(np.linspace(0, ROUTE.duration_s, 999))[:, :2], axis=1
    )
    there_m = ROUTE.position_at([snr_at_s])[0, 0]
    found = curve(bpsk, link, snr_db, draws=100, snr_at_s=snr_at_s)
    assert found.rate == approx(bpsk_rate(there_m / distance_m, snr_db).mean(), rel=0.08)
    friis_db = 20 * np.log10(link.wavelength_m / (4 * np.pi * there_m)) + gain_db
    assert f"{friis_db:.1f} dB at {snr_at_s} s, {there_m:.0f} m from" in found.reference


def test_every_snr_gets_the_same_draws_and_a_draw_can_be_played_again():
    seen = []

    def trial(channel, rng):
        seen.append((channel.noise_dbfs, rng.random(), channel.process_with_truth([1] * 9).gain[8]))
        return 0, 1

    found = curve(trial, snr_db=[3, 13], signal_dbfs=-20)
    noise, drawn, gain = np.array(seen).reshape(8, 2, 3).T
    assert np.allclose(noise, [[-23], [-33]], atol=0.01)
    assert np.array_equal(*drawn) and np.array_equal(*gain) and len(set(gain[0])) == 8
    again = uw.Channel(HOVER, 20e3, found.seeds[5])
    again.update(flight_time_s=found.times_s[5])
    assert again.process([1] * 9)[8] == gain[0, 5]
    assert not set(found.seeds) & set(curve(trial, seed=1).seeds)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("height_m", "los"), [(60, True), (2, False)])
def test_the_noise_follows_no_draw_of_shadowing_or_sight(height_m, los):
    link = uw.Scenario(2e9, ground=uw.Ground((0, 0, -25)), uav_position_m=(400, 0, -height_m))
    floors = set()

    def trial(channel, rng):
        floors.add(channel.noise_dbfs)
        return 0, 1

    curve(trial, replace(link, path_loss=uw.PathLoss("uma_av", None, True)), 10)
    loss_db = uw.theory.link_budget(
        replace(link, path_loss=uw.PathLoss("uma_av", los))
    ).path_loss_db
    assert list(floors) == approx([-loss_db - 10], abs=0.1)


@pytest.mark.parametrize("link", [AWAY, uw.Scenario(2.4e9, uw.Wiener())], ids=["route", "walk"])
def test_a_trial_can_time_its_bursts_from_the_state(link):
    starts = []

    def trial(channel, rng):
        starts.append(channel.state()["time_s"])
        return 0, len(channel.process_burst([1] * 9, starts[-1] + 0.1))

    assert curve(trial, link).times_s == approx(np.array(starts), abs=1 / 20e3)


def test_draws_span_a_log_or_the_time_that_is_given():
    def span(scenario, **more):
        return curve(lambda *_: (0, 1), scenario, **more).times_s

    log = uw.Recorded([5, 6, 7, 9], [0] * 4, [0, 1, 0, 1], [0] * 4)
    assert np.array_equal(span(uw.Scenario(wobble=log)) // 0.5, range(8))
    steady = uw.Scenario(ground=MAST, uav_position_m=(50, 0, -30), velocity_mps=(5, 0, 0))
    assert np.array_equal(span(steady, duration_s=16) // 2, range(8))
    with pytest.raises(ValueError, match="give its duration_s"):
        span(steady)


@pytest.mark.parametrize("chance", [0, 0.3, 1])
def test_single_packets_get_the_clopper_pearson_interval(chance):
    found = curve(lambda _, rng: (np.bool_(rng.random() < chance), 1), draws=30)
    exact = stats.binomtest(int(found.errors.sum()), 30).proportion_ci()
    assert (found.low[0], found.high[0]) == approx(tuple(exact))


def test_bits_without_an_error_do_not_narrow_the_interval():
    """One flight in ten may yet fail as a whole."""
    found = curve(lambda *_: (0, 10**9), draws=30)
    assert found.rate == found.low == 0 and found.high == approx(1 - 0.025 ** (1 / 30))


@pytest.mark.parametrize(("k", "snr_db"), [(3, 0), (3, 12), (11.5, 10)])
def test_the_interval_holds_the_truth_though_rare_fades_cause_the_errors(k, snr_db, monkeypatch):
    """Each draw is one Rician amplitude. The 20,000 channels that it would not use are not made."""

    class Unused:
        def __init__(self, *_, **__): ...

        update = __init__

    def trial(_, rng):
        amplitude = abs(np.sqrt(2 * k) + complex(*rng.standard_normal(2))) / np.sqrt(2 * k + 2)
        return rng.binomial(2000, bpsk_rate(amplitude, snr_db)), 2000

    monkeypatch.setitem(uw.error_rates.__globals__, "Channel", Unused)
    exact = rice(k).expect(lambda a: bpsk_rate(a, snr_db))
    runs = [curve(trial, draws=100, seed=seed) for seed in range(200)]
    assert np.mean([run.low < exact < run.high for run in runs]) >= 0.94


def test_any_workers_give_the_same_result_and_their_warnings(bpsk):
    distributed = pytest.importorskip("distributed")

    def trial(channel, rng):
        warnings.warn(f"lost lock after {rng.integers(1000)} symbols", RuntimeWarning)
        return bpsk(channel, rng)

    def run(n_jobs):
        with pytest.warns(RuntimeWarning, match="lost lock") as said:
            found = curve(trial, snr_db=[0, 5], draws=12, n_jobs=n_jobs)
        assert sum("lost lock" in str(w.message) for w in said) == 1
        return np.vstack([found.errors, found.rate, found.low, found.high])

    alone = run(1)
    assert len(np.unique(alone)) > 12 and np.array_equal(run(2), alone)
    with joblib.parallel_backend("threading"):
        assert np.array_equal(run(3), alone)
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as tasks,
        joblib.parallel_backend("dask"),
    ):
        assert np.array_equal(run(-1), alone)
    assert tasks.data


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_trials_exception_names_its_seed_and_snr(n_jobs):
    seed = curve(lambda *_: (0, 1)).seeds[3]

    def trial(channel, rng):
        if channel.noise_dbfs < -5 and rng.random() == np.random.default_rng(seed).random():
            raise KeyError("preamble")
        return 0, 1

    with pytest.raises(RuntimeError, match=rf"seed {seed} at an SNR of 7 dB.*KeyError.*preamble"):
        curve(trial, snr_db=[0, 7], n_jobs=n_jobs)


@pytest.mark.parametrize("result", [0.1, None, (3, 2), (-1, 2), (np.nan, 2), (np.ones(2), 2)])
def test_a_trial_must_return_errors_and_a_count(result):
    with pytest.raises(RuntimeError, match=r"seed \d+ at an SNR of 0 dB"):
        curve(lambda *_: result)


@pytest.mark.parametrize(
    "bad", [{"snr_db": []}, {"snr_db": np.nan}, {"draws": 1}, {"seed": -1}, {"snr_at_s": -1}]
)
def test_bad_arguments_are_named(bad, bpsk):
    with pytest.raises(ValueError, match=next(iter(bad))):
        curve(bpsk, **bad)


def test_trials_weigh_as_much_as_they_count():
    results = iter([(0, 0), (1, 10), (9, 30)])
    assert curve(lambda *_: next(results), draws=3).rate == 0.25
    with pytest.raises(ValueError, match="no trial counted anything at 0 dB"):
        curve(lambda *_: (0, 0))


def test_progress_csv_and_plot(bpsk, tmp_path, capsys):
    found = curve(bpsk, snr_db=[0, 5, 60], progress=True)
    assert "8/8" in capsys.readouterr().err
    found.save(tmp_path / "a.csv")
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    for name in ("snr_db", "rate", "low", "high"):
        assert table[name] == approx(getattr(found, name), rel=1e-12)
    assert table["errors"] / table["count"] == approx(found.rate)
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    axes = found.plot(tmp_path / "a.svg", axes, "BPSK")
    assert axes.lines[-1].get_xydata().tolist() == [[60, found.high[2]]]
    assert "SNR from the mean gain of 0.0 dB" in (tmp_path / "a.svg").read_text()
