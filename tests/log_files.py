"""Flight logs of a known attitude, written from the formats' descriptions."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation


def flight(count=300):
    """Rows of time in seconds, and roll, pitch and yaw in degrees. The yaw passes north."""
    t = np.arange(count) / 100
    return np.transpose([t, 3 * np.sin(5 * t), 2 * np.cos(7 * t), 10 * np.sin(t - 1) % 360]).round(
        2
    )


def wxyz(rows):
    return np.roll(Rotation.from_euler("ZYX", rows[:, :0:-1], degrees=True).as_quat(), 1, axis=1)


def ulog(rows):
    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    parts = [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        message(b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;"),
        message(b"A", struct.pack("<BH", 0, 0) + b"vehicle_attitude"),
    ]
    for t, q in zip(rows[:, 0], wxyz(rows)):
        parts.append(message(b"D", struct.pack("<HQ4f", 0, round((t + 9) * 1e6), *q)))
    return b"".join(parts)


def dataflash(rows):
    def described(number, length, name, types, columns):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, name, types, columns)

    parts = [
        described(128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns"),
        described(9, 19, b"ATT", b"QcccC", b"TimeUS,DesRoll,Roll,Pitch,Yaw"),
    ]
    for t, *angles in rows:
        values = round((t + 9) * 1e6), 0, *(round(100 * angle) for angle in angles)
        parts.append(b"\xa3\x95\x09" + struct.pack("<QhhhH", *values))
    return b"".join(parts)


def dataflash_text(rows):
    lines = [
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns",
        "FMT, 9, 19, ATT, QcccC, TimeUS,DesRoll,Roll,Pitch,Yaw",
        "MSG, 1, LoggedFrame: QUAD, X °",
        *(f"ATT, {round((t + 9) * 1e6)}, 0, {r}, {p}, {y}" for t, r, p, y in rows),
    ]
    return "".join(f"{line}\r\n" for line in lines).encode("cp1252")


def telemetry(rows):
    from pymavlink.dialects.v10 import common as first
    from pymavlink.dialects.v20 import common as second

    parts = []
    for i, (t, *angles) in enumerate(rows):
        link, ms = (first, second)[i % 2].MAVLink(None, 1, 1), round((t + 9) * 1e3)
        frames = [link.attitude_encode(ms, *np.radians(angles), 0, 0, 0).pack(link)]
        if i % 100 == 0:
            frames[:0] = [link.heartbeat_encode(2, 3, 0, 0, 0).pack(link)]
        parts += [struct.pack(">Q", 1_700_000_000_000_000 + ms * 1000) + frame for frame in frames]
    return b"".join(parts)


def ulog_of(**topics):
    """Each topic maps its fields to arrays, with the time in seconds first."""

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    formats, data = [], []
    for number, (topic, fields) in enumerate(topics.items()):
        (_, time), *rest = ((name, np.asarray(values)) for name, values in fields.items())
        kinds = "".join(f"float{f'[{v.shape[1]}]' if v.ndim > 1 else ''} {n};" for n, v in rest)
        formats.append(message(b"F", f"{topic}:uint64_t timestamp;{kinds}".encode()))
        data.append(message(b"A", struct.pack("<BH", 0, number) + topic.encode()))
        for t, row in zip(time, np.column_stack([v for _, v in rest]).astype("<f4")):
            data.append(message(b"D", struct.pack("<HQ", number, round(t * 1e6)) + row.tobytes()))
    return b"".join([b"ULog\x01\x12\x35\x01" + bytes(8), *formats, *data])


def dataflash_of(text=False, **kinds):
    """Each kind is its columns and rows, with the time in seconds first. They are sent in turn."""
    formats = [(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")]
    rows = []
    for number, (name, (columns, values)) in enumerate(kinds.items(), 1):
        types = "Q" + "d" * columns.count(",")
        formats.append((number, 3 + 8 * len(types), name, types, columns))
        rows += [(round(t * 1e6), number, name, types, list(rest)) for t, *rest in values]
    rows.sort(key=lambda row: row[:2])
    if text:
        lines = [("FMT", *row) for row in formats] + [(r[2], r[0], *r[4]) for r in rows]
        return "".join(", ".join(map(str, line)) + "\n" for line in lines).encode()
    parts = [struct.pack("<BBB4s16s64s", 128, *f[:2], *map(str.encode, f[2:])) for f in formats]
    parts += [struct.pack(f"<B{types}", number, t, *rest) for t, number, _, types, rest in rows]
    return b"".join(b"\xa3\x95" + part for part in parts)


def telemetry_of(system=1, **kinds):
    """Each kind is rows of a message's fields, with the time in seconds first."""
    from pymavlink.dialects.v20 import common

    link = common.MAVLink(None, system, 1)
    sent = [(round(t * 1e3), kind, rest) for kind, rows in kinds.items() for t, *rest in rows]
    return b"".join(
        struct.pack(">Q", 1_700_000_000_000_000 + ms * 1000)
        + getattr(link, f"{kind}_encode")(ms, *rest).pack(link)
        for ms, kind, rest in sorted(sent)
    )


def table(rows, header="time (s),roll (deg),pitch (deg),yaw (deg)", delimiter=","):
    return "".join(f"{line}\n" for line in [header, *(delimiter.join(map(str, r)) for r in rows)])


WRITERS = {
    "ulg": ulog,
    "bin": dataflash,
    "log": dataflash_text,
    "tlog": telemetry,
    "csv": lambda rows: table(rows).encode(),
}
