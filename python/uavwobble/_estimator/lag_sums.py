"""Sums the products of a series with its own past, by FFT."""

from __future__ import annotations

import functools
import math

import numpy as np
import scipy.fft

from .._base import fast
from .._base.checks import Array

KERNELS = "_estimator.kernels"
_LANES = 16


def lag_sums(series: Array, new: int, lags: Array) -> Array:
    """The sum of series[t - lag] conj(series[t]) over the `new` last t.

    The series is cut into rows, and each is correlated with itself and the row before. That is
    done in single precision, which at unit scale cannot overflow.
    """
    series = np.ascontiguousarray(series, np.complex64)
    parts = series.view(np.float32)
    scale = max(float(parts.max()), -float(parts.min()), 1e-37)
    if lags[-1] >= len(series):  # at the start, shorter FFTs do
        sums, near = np.zeros(len(lags), complex), lags < len(series)
        sums[near] = lag_sums(series, new, np.union1d(lags[near], len(series) - 1))[: near.sum()]
        return sums
    if kernels := fast.load(KERNELS):
        width = 1 << (max(int(lags[-1]), 256) - 1).bit_length()
        rows, roots, twiddles, places = _plan(2 * width)
        total = np.zeros(4 * width, np.float32)
        start = len(series) - new - width
        kernels.spectra(series, start, 1 / scale, rows, roots, twiddles, total)
        spectrum = total.take(places).view(np.complex64)
    else:
        width = scipy.fft.next_fast_len(max(int(lags[-1]), 64), real=True)
        table = np.zeros((1 + -(-new // width), width), np.complex64)
        start = width - (len(series) - new)
        np.multiply(series, np.float32(1 / scale), out=table.reshape(-1)[start : width + new])
        spectra = scipy.fft.fft(table, 2 * width)
        later = spectra[1:].conj()
        spectrum = (spectra[1:] * later).sum(axis=0)
        spectrum[1::2] *= -1  # a shift by one row
        later *= spectra[:-1]
        spectrum += later.sum(axis=0)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[width - lags].astype(complex) * scale**2


@functools.cache
def _plan(size: int) -> tuple[int, Array, Array, Array]:
    """For the kernel's table: its rows, roots of unity, twiddles, and each frequency's place."""
    rows = 1 << math.ceil(math.log2(size) / 2)
    columns = size // rows
    roots = np.exp(-1j * math.tau * np.arange(rows // 2) / rows).astype(np.complex64)
    twiddles = np.exp(-1j * math.tau / size * np.outer(_reversed(rows), np.arange(columns)))
    strips = twiddles.reshape(rows, -1, _LANES).transpose(1, 0, 2)
    planes = np.stack([strips.real, strips.imag], axis=2).astype(np.float32)
    row, column = _reversed(rows), _reversed(columns)[:, None]
    real = 2 * _LANES * (row // _LANES * columns + column) + row % _LANES
    places = np.stack([real, real + _LANES], axis=2)
    return rows, roots.view(np.float32), planes.ravel(), places.ravel()


def _reversed(count: int) -> Array:
    """The indices below a power of two, each with its bits reversed."""
    return np.arange(count).reshape([2] * (count.bit_length() - 1)).T.ravel()
