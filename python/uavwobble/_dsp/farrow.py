"""Fractional delays by a Farrow structure: 20 taps, each a polynomial in the fraction.

With 9 samples to look ahead, the filter is a Kaiser-windowed sinc. With fewer it is a least-squares
fit. Either is designed at six fractions and interpolated between them, so that a delay that moves
costs little. A whole delay is one exact tap.
"""

from __future__ import annotations

import functools

import numpy as np

from .._base.checks import Array

TAPS = 20
#: How many taps lie before a path's whole delay, if the latency leaves room for them.
LOOK_AHEAD = 9
TERMS = 6

_KAISER_BETA = 6.2
_BAND = 0.8
_FRACTIONS = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2


def _kaiser(fractions: Array) -> Array:
    offset = np.arange(TAPS) - LOOK_AHEAD - fractions[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (2 * offset / TAPS) ** 2, 0)))
    return np.sinc(offset) * window / np.i0(_KAISER_BETA)


def _fitted(ahead: int) -> Array:
    # The weight of the band's edges. Less would fit the middle better, and amplify the edges.
    edge, delays = 10 ** (-2 - 0.45 * ahead), ahead + _FRACTIONS

    def overlap(lag: Array) -> Array:
        return (1 - edge) * _BAND * np.sinc(_BAND * lag) + edge * np.sinc(lag)

    taps = np.arange(TAPS)[:, None]
    return np.linalg.solve(overlap(taps - taps.T), overlap(taps - delays)).T


@functools.cache
def polynomials() -> Array:
    """Coefficients by look-ahead (0 to 9), power of the fraction, and tap."""
    designs = [_fitted(ahead) for ahead in range(LOOK_AHEAD)] + [_kaiser(_FRACTIONS)]
    table = np.linalg.solve(np.vander(_FRACTIONS, increasing=True), np.array(designs))
    table[:, 0] = np.eye(LOOK_AHEAD + 1, TAPS)
    return table.astype(np.float32)


@functools.cache
def shared_filters() -> tuple[Array, Array]:
    """Any delay with full look-ahead is a mix of the signal, the signal a sample later, and the
    signal through four fixed filters, which all paths can share.

    Returns the first 10 taps of these four, which are even, odd, even and odd about their middle;
    and the six shares of the mix, by power of the fraction.
    """
    one, two = _kaiser(_FRACTIONS[1:3])
    fixed = np.array([one + one[::-1], one - one[::-1], two + two[::-1], two - two[::-1]]) / 2
    lagrange = np.linalg.inv(np.vander(_FRACTIONS, increasing=True)).T
    shares = [lagrange[0], lagrange[5]]
    for node in (1, 2):
        shares += [lagrange[node] + lagrange[5 - node], lagrange[node] - lagrange[5 - node]]
    return fixed[:, : TAPS // 2].astype(np.float32), np.array(shares, np.float32).T
