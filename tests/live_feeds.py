"""Feeds of poses from a known flight."""

import numpy as np

HZ_PER_MPS = 3.5e9 / 299_792_458
STATION_M = np.array([100.0, 0, 0])


def circling(times, radius_m=30, speed_mps=12):
    """Position, velocity and attitude in degrees, with a row for each time."""
    angle = speed_mps / radius_m * np.asarray(times, float)
    sin, cos, zero = np.sin(angle), np.cos(angle), 0 * angle
    return (
        np.stack([radius_m * cos, radius_m * sin, zero - 50], -1),
        speed_mps * np.stack([-sin, cos, zero], -1),
        np.stack([zero + 26, 5 * np.sin(4 * angle), (np.degrees(angle) + 270) % 360 - 180], -1),
    )


def doppler_hz(position_m, velocity_mps):
    away = position_m - STATION_M
    return -HZ_PER_MPS * (away * velocity_mps).sum(-1) / np.linalg.norm(away, axis=-1)


def clean_feed(start_s, end_s, rate_hz=10, boot_s=0.0, shift_m=(0, 0, 0), velocity=True):
    """(time of arrival, pose) pairs of the circle, without noise or latency."""
    times = np.arange(round(start_s * rate_hz), round(end_s * rate_hz)) / rate_hz
    return [
        (
            t,
            {
                "position_m": place + shift_m,
                "velocity_mps": speed if velocity else None,
                "attitude_deg": angles,
                "time_s": t - boot_s,
            },
        )
        for t, place, speed, angles in zip(times, *circling(times))
    ]


def rough_feed(seed, end_s, velocity=True):
    """With 2 cm and 2 cm/s of noise, 30 ms of jitter about a latency of 0.1 s, and 5 % lost."""
    rng, feed = np.random.default_rng(seed), []
    for t, pose in clean_feed(0, end_s, boot_s=-1000, velocity=velocity):
        for key in ("position_m", "velocity_mps")[: 1 + velocity]:
            pose[key] = pose[key] + rng.normal(0, 0.02, 3)
        if rng.random() > 0.05:
            feed.append((max(t + rng.normal(0.1, 0.03), 0), pose))
    return sorted(feed, key=lambda pair: pair[0])


def played(channel, feed, end_s=None, most=None, each=None):
    """The channel's output for ones, in calls of up to `most` samples. `each` follows each call."""
    parts, done = [], 0
    for now_s, pose in [*feed, (end_s or feed[-1][0], None)]:
        while left := round(now_s * channel.samp_rate) - done:
            parts.append(channel.process(np.ones(min(left, most or left))))
            done += len(parts[-1])
            if each:
                each()
        if pose:
            channel.set_pose(**pose)
    return np.concatenate(parts)


def shift_hz(x, samp_rate, count=None):
    """Times, and the mean frequency over each `count` samples. The default is 10 ms."""
    count = count or round(samp_rate / 100)
    steps = np.angle(x[1:] * x[:-1].conj().astype(complex)) * samp_rate / (2 * np.pi)
    found = steps[: len(steps) // count * count].reshape(-1, count).mean(axis=1)
    return (np.arange(len(found)) + 0.5) * count / samp_rate, found
