"""The flowgraphs that are timed: null source, head, the block, null sinks."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, channels, filter
from gnuradio import uavwobble as uw

RATE, WIDE_RATE = 20e6, 23.04e6
FASTEST_SINUSOID = uw.Sinusoidal(amplitude_deg=5, freq_hz=25)
DIPOLE = uw.Antenna((0.1, 0, 0.2), "dipole")
FLY_BY = {
    "track": uw.Track.waypoints([(-2000, 50, -60), (2000, 50, -60)], 20),
    "ground": uw.Ground(),
    "path_loss": uw.PathLoss(),
}
PATH_DELAYS = np.linspace(0, 20, 21) * 0.99


class Case(NamedTuple):
    make: Callable[[], Any]
    #: The ratio to its table's first case that it must reach.
    least: float | None = None
    outputs: int = 1
    links: int = 1
    #: An estimator does less on zeros, so it is timed on a repeated fading record.
    live_inputs: int = 0
    inputs: int = 1


def channel(**scenario: Any) -> Callable[[], Any]:
    return lambda: uw.channel_cc(uw.Scenario(**scenario), RATE)


def paths(delays: Any) -> list[uw.Scatterer]:
    """Scatterers with these delays in samples, after the line of sight."""
    return [uw.Scatterer(4.5 * i, delay_s=d / WIDE_RATE) for i, d in enumerate(delays[1:])]


def wideband(wobble: Any = FASTEST_SINUSOID, **scenario: Any) -> Callable[[], Any]:
    scenario = scenario or {"scatterers": paths(PATH_DELAYS)}
    return lambda: uw.channel_cc(uw.Scenario(6e9, wobble, **scenario), WIDE_RATE, latency_samples=9)


def pattern_from_a_file(circular: bool) -> Any:
    """A short upright dipole, or two crossed ones in quadrature, read from an HFSS file."""
    theta, phi = np.radians(np.mgrid[0:181:5, 0:360:5].reshape(2, -1))
    turning = np.exp(-1j * phi)
    fields = [np.cos(theta) * turning, -1j * turning] if circular else [np.sin(theta), 0j * phi]
    with tempfile.TemporaryDirectory() as folder:
        file, rows = Path(folder, "antenna.ffd"), np.array(fields).T.copy().view(float)
        np.savetxt(file, rows, header="0 180 37\n0 355 72", comments="")
        return uw.read_pattern(file)


def fly_by(profile: str | None, polarised: bool = False) -> uw.Scenario:
    """Past a 25 m mast at 21 m/s, 90 m to its side, with Gaussian wobble, drift and shadowing.

    The UAV has a dipole and a line of sight, and under `uma_av` the station has a sector. It stays
    level, unless it is `polarised`: then it leans, and its line of sight is drawn.
    """
    track = uw.Track.waypoints([(-400, 90, -80), (400, 90, -80)], 21, face="north")
    sector = uw.Antenna(pattern="sector", axis=(-1, 0, 0)) if profile == "uma_av" else None
    scenario = uw.Scenario(
        3.5e9,
        uw.Gaussian(band_hz=(0.5, 10)),
        antenna=uw.Antenna(pattern="dipole", polarisation=None),
        airframe=None,
        drift=uw.Drift(),
        track=track,
        ground=uw.Ground((0, 0, -25), sector),
        path_loss=uw.PathLoss("uma_av", los=True),
        profile=profile,
        doppler_spectrum="geometric",
        delay_spread_s=100e-9 if profile == "tdl_c" else 0.0,
    )
    if not polarised:
        return scenario
    aloft, below = (uw.Antenna(None, pattern_from_a_file(circular)) for circular in (True, False))
    ground = uw.Ground((0, 0, -25), below)
    flown = {"airframe": uw.Airframe(), "path_loss": uw.PathLoss("uma_av")}
    return replace(scenario, antenna=aloft, ground=ground, **flown)


def swarm(count: int) -> Case:
    scenarios = [uw.Scenario(wobble=FASTEST_SINUSOID)] * count
    return Case(
        lambda: uw.swarm_channel_cc(scenarios, RATE, topology="fanout"), outputs=count, links=count
    )


def replay() -> Any:
    """A minute of a 250 Hz log."""
    flight = uw.Channel(uw.Scenario(1e8, uw.Gaussian()), 250).process_with_truth(np.ones(15_000))
    angles = np.degrees([flight.roll_rad, flight.pitch_rad, flight.yaw_rad])
    return channel(wobble=uw.Recorded(np.arange(15_000) / 250, *angles), antenna=DIPOLE)()


def stock_wideband() -> Any:
    paths = (PATH_DELAYS + 5).tolist(), [0.2] * 21
    return channels.selective_fading_model(8, 1e-5, True, 11.5, 0, *paths, 32)


STATIC_TAPS = np.exp(1j * np.arange(40) ** 2).tolist()
FLAT = {
    "`fading_model`": Case(lambda: channels.fading_model(20, 1e-5, True, 11.5, 0)),
    "`multiply_const_cc`, stock buffers": Case(lambda: blocks.multiply_const_cc(0.5j)),
    "Sinusoidal": Case(channel(wobble=FASTEST_SINUSOID), 60),
    "Sinusoidal, 200 scatterers": Case(channel(wobble=FASTEST_SINUSOID, num_scatterers=200)),
    "Sinusoidal, stock buffers": Case(
        lambda: uw.channel_cc(uw.Scenario(wobble=FASTEST_SINUSOID), RATE, buffer_samples=0), 20
    ),
    "Sinusoidal, with noise": Case(
        lambda: uw.channel_cc(uw.Scenario(wobble=FASTEST_SINUSOID), RATE, noise_dbfs=-20)
    ),
    "Wiener": Case(channel(wobble=uw.Wiener()), 40),
    "Wiener, 30 GHz": Case(channel(carrier_hz=30e9, wobble=uw.Wiener()), 40),
    "Gaussian in three axes, dipole": Case(channel(wobble=uw.Gaussian(), antenna=DIPOLE), 40),
    "Log replay, dipole": Case(replay, 40),
    "Gaussian with drift": Case(channel(wobble=uw.Gaussian(), drift=uw.Drift()), 50),
    "Fly-by at 20 m/s": Case(channel(wobble=FASTEST_SINUSOID, **FLY_BY), 30),
    **{f"Swarm of {count}, all links added up": swarm(count) for count in (4, 64)},
    "Estimator's fading record alone": Case(lambda: blocks.null_sink(8), outputs=0, live_inputs=1),
    "Estimator, `max_lag_s` 0.05": Case(
        lambda: uw.acf_estimator(RATE, 0.05), 35, outputs=0, live_inputs=1
    ),
    "Estimator with a reference": Case(
        lambda: uw.acf_estimator(RATE, 0.05, reference=True), 35, outputs=0, live_inputs=2
    ),
    "Estimator at its slowest `max_lag_s`": Case(
        lambda: uw.acf_estimator(RATE, 16_000 / RATE), 10, outputs=0, live_inputs=1
    ),
}
WIDEBAND = {
    "`fft_filter_ccc`, 40 static taps": Case(lambda: filter.fft_filter_ccc(1, STATIC_TAPS)),
    "`fir_filter_ccc`, 40 static taps": Case(lambda: filter.fir_filter_ccc(1, STATIC_TAPS)),
    "`selective_fading_model`, 21 paths": Case(stock_wideband),
    "Wideband, 21 paths over 20 samples": Case(wideband(), 0.7),
    "Wideband, 21 paths, Wiener": Case(wideband(uw.Wiener()), 0.35),
    "Wideband, 9 paths over 5 µs": Case(
        wideband(scatterers=paths(np.linspace(0, 5e-6, 9) * WIDE_RATE)), 0.35
    ),
    "Wideband, `delay_spread_s` 1 µs": Case(wideband(delay_spread_s=1e-6), 0.25),
    "Wideband fly-by, `tdl_d` at 100 ns": Case(
        wideband(profile="tdl_d", delay_spread_s=100e-9, **FLY_BY), 0.35
    ),
    "Wideband fly-by, `tdl_c`, dipole": Case(
        lambda: uw.channel_cc(fly_by("tdl_c"), WIDE_RATE), 0.9
    ),
}
TABLES = FLAT, WIDEBAND
CASES = FLAT | WIDEBAND
