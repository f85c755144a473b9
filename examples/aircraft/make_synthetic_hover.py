"""Writes synthetic_hover.csv: a made-up flight of rest, a manoeuvre, a hover and a turn."""

import sys
from pathlib import Path

import numpy as np
from scipy import integrate, signal

RATE_HZ, SECONDS = 50, 60


def travel(time: np.ndarray) -> np.ndarray:
    """Velocity north, east and down: a climb and a dash, then a drift of centimetres a second."""
    noise = np.random.default_rng(2).standard_normal((3, len(time)))
    band = signal.butter(2, (0.05, 0.4), "band", fs=RATE_HZ, output="sos")
    drift = signal.sosfiltfilt(band, noise, padtype=None)
    drift *= np.array([[0.08], [0.08], [0.03]]) / drift.std(axis=1, keepdims=True)
    dash = np.sin(np.pi * np.clip((time - 7) / 8, 0, 1)) ** 2
    return drift * np.clip(time - 5, 0, 1) + np.outer([6.0, -5.0, -2.5], dash)


def main(path: Path) -> None:
    time = np.arange(RATE_HZ * SECONDS) / RATE_HZ
    noise = np.random.default_rng(1).standard_normal((3, len(time)))
    wobble = signal.sosfiltfilt(signal.butter(2, (0.4, 5), "band", fs=RATE_HZ, output="sos"), noise)
    wobble *= np.array([[1.2], [1.0], [0.4]]) / wobble.std(axis=1, keepdims=True)
    roll, pitch, yaw = wobble * np.clip(time - 5, 0, 1)
    pitch -= 18 * np.sin(np.pi * np.clip((time - 7) / 4, 0, 2))
    roll += 20 * np.sin(np.pi * np.clip((time - 52) / 8, 0, 1))
    yaw += 320 + 90 * np.clip((time - 52) / 8, 0, 1)
    velocity = travel(time)
    position = integrate.cumulative_trapezoid(velocity, time, initial=0)
    header = (
        "Synthetic: no aircraft flew this\ntime (s),roll (deg),pitch (deg),heading (deg),"
        "north (m),east (m),down (m),v north (m/s),v east (m/s),v down (m/s)"
    )
    rows = np.transpose([time, roll, pitch, yaw % 360, *position, *velocity])
    np.savetxt(path, rows, ["%.2f", *["%.3f"] * 9], ",", header=header, comments="")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "synthetic_hover.csv"))
