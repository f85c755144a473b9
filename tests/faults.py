"""A known fading gain, and what real radios do to it."""

import functools

import numpy as np
from gnuradio import uavwobble as uw
from reference import brute_coherence_time, noise, ones, qpsk
from scipy import signal

RATE = 2e5
COUNT = 800_000
TIMES = np.arange(COUNT) / RATE


@functools.cache
def faded(seed):
    """Four seconds of gain, and its true coherence time of about 4 ms."""
    gain = uw.Channel(uw.Scenario(2.4e9, uw.Wiener()), RATE, seed).process(ones(COUNT))
    return gain, brute_coherence_time(gain, RATE, 0.02)


@functools.lru_cache(4)
def turning(hz, hz_per_s=0):
    return np.exp(2j * np.pi * (hz * TIMES + hz_per_s / 2 * TIMES**2))


@functools.lru_cache(4)
def hiss(snr_db, seed=9):
    return noise(COUNT, seed) * 10 ** (-snr_db / 20)


@functools.lru_cache(4)
def traffic(count=COUNT, samples_a_symbol=2, seed=0):
    """One period of a band-limited signal, of unit power."""
    return signal.resample(qpsk(count // samples_a_symbol, seed), count)


def slipped(sent, ppm, delay=0):
    """What a receiver whose clock is faster takes from `sent`, which is repeated as needed."""
    fine = signal.resample(sent.astype(np.complex64), 8 * len(sent))
    places = (np.arange(COUNT) * (1 - ppm * 1e-6) - delay) * 8
    whole = np.floor(places).astype(int)
    part = places - whole
    return fine[whole % len(fine)] * (1 - part) + fine[(whole + 1) % len(fine)] * part


def losses(seed, runs, gaps):
    """Which samples are kept, and the (index among those, true index) at which each run starts."""
    lengths = np.random.default_rng(seed).integers(*zip(runs, gaps), (COUNT // runs[0], 2)).ravel()
    kept = np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)[:COUNT]
    starts = np.flatnonzero(np.diff(kept, prepend=False) & kept)
    return kept, list(zip((np.cumsum(kept)[starts] - 1).tolist(), starts.tolist()))


def clipped(x, level):
    return np.clip(x.real, -level, level) + 1j * np.clip(x.imag, -level, level)
