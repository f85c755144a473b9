"""Plain float64 versions of the model, which share no code with the package."""

from pathlib import Path

import numpy as np
import pytest
from scipy import fft
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parents[1]
C = 299_792_458.0


def public_file(name):
    """Other people's logs and recordings are not shipped. They lie beside the checkout."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public test file {name} is not here")
    return path


def ones(count):
    return np.ones(int(count), np.complex64)


def noise(count, seed=0):
    pairs = np.random.default_rng(seed).standard_normal(2 * int(count)) / np.sqrt(2)
    return pairs.view(complex).astype(np.complex64)


def qpsk(count, seed=0):
    quarters = np.random.default_rng(seed).integers(4, size=int(count))
    return np.exp(1j * np.pi / 4 * (2 * quarters + 1)).astype(np.complex64)


def error_db(got, wanted):
    return 10 * np.log10(np.mean(np.abs(got - wanted) ** 2) / np.mean(np.abs(wanted) ** 2) + 1e-30)


def paper_rays(scenario, rays, pitch):
    """Each ray's gain by the paper's formula, as (rays, times)."""
    kappa = 2 * np.pi * scenario.carrier_hz / C * scenario.antenna_offset_m * np.cos(rays.aod_rad)
    phase = rays.phase_rad[:, None] - np.outer(kappa, pitch)
    return np.sqrt(rays.power)[:, None] * np.exp(1j * phase) * 10 ** (scenario.gain_db / 20)


def exact_gain(scenario, rays, attitude, times, pattern=None):
    """The general geometry. `attitude` is roll, pitch and yaw; `pattern` takes body directions."""
    turn = Rotation.from_euler("ZYX", np.transpose(attitude[::-1]))
    antenna = scenario.antenna
    arm = (antenna and antenna.position_m) or (scenario.antenna_offset_m, 0, 0)
    place = turn.apply(arm) + np.outer(times, scenario.velocity_mps)
    total = 0
    for power, phase, aod, azimuth, _ in zip(*rays):
        u = np.array([np.sin(aod) * np.cos(azimuth), np.sin(aod) * np.sin(azimuth), np.cos(aod)])
        gain = pattern(turn.inv().apply(u)) if pattern else 1
        path = 2 * np.pi * scenario.carrier_hz / C * place @ u
        total = total + np.sqrt(power) * gain * np.exp(1j * (phase + path))
    return total


def brute_acf(x, longest):
    """The mean of x(t) x*(t + lag) at lags 0 ... longest, normalised."""
    spectrum = fft.fft(x.astype(complex), fft.next_fast_len(len(x) + longest))
    sums = fft.rfft(np.abs(spectrum) ** 2)[: longest + 1]
    means = sums / (len(x) - np.arange(longest + 1))
    return means / means[0].real


def first_fall(lags, curve, level=0.5):
    size = np.abs(curve)
    below = np.flatnonzero(size <= level)
    if not len(below):
        return np.inf
    k = below[0]
    return np.interp(level, size[[k, k - 1]], np.asarray(lags)[[k, k - 1]])


def brute_coherence_time(x, samp_rate, max_lag_s, level=0.5):
    longest = round(max_lag_s * samp_rate)
    return first_fall(np.arange(longest + 1) / samp_rate, brute_acf(x, longest), level)


def phase_noise(count, fall_samples, seed=0):
    """A tone whose ACF is 0.5 ** (lag / fall_samples)."""
    steps = np.random.default_rng(seed).normal(0, np.sqrt(2 * np.log(2) / fall_samples), int(count))
    return np.exp(1j * np.cumsum(steps)).astype(np.complex64)


def in_pieces(process, x, sizes):
    """`process` on pieces of `x` that take these sizes in turn."""
    out, done, turn = [], 0, 0
    while done < len(x):
        size = sizes[turn % len(sizes)]
        out.append(process(x[done : done + size]))
        done, turn = done + size, turn + 1
    return np.concatenate(out)
