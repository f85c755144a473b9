"""WAV, .npy, .mat and File Meta, against the writers and readers of SciPy, NumPy and GNU Radio."""

import bz2
import contextlib
import gzip
import lzma
import os
import pickle
import shutil
import struct
import tracemalloc
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio.uavwobble._formats.recordings import containers
from gnuradio.uavwobble._formats.recordings.containers import is_container
from gnuradio.uavwobble._formats.recordings.reader import open_recording, open_with_rate
from recording_files import chunk, file_meta, kiwi, wav
from reference import noise
from scipy.io import loadmat, savemat, wavfile

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("error::UserWarning")]
#: Damaged copies of each kind of file. Set it higher for a longer run.
FUZZ = int(os.environ.get("UAVWOBBLE_FUZZ", 300))
X = noise(3000)


def opened(content, format=None):
    if isinstance(content, bytes):
        Path("in.bin").write_bytes(content)
        content = "in.bin"
    return open_recording(Path(content), format)


def samples(recording, *span):
    return np.concatenate([np.zeros(0, np.complex64), *recording.chunks(*span)])


def check(recording, wanted, rng, rate=None):
    """All of it, and a few stretches."""
    wanted = wanted.astype(np.complex64)
    assert (recording.count, recording.samp_rate) == (len(wanted), rate)
    assert np.array_equal(samples(recording), wanted)
    for first, count in rng.integers(0, len(wanted) + 2, (4, 2)).tolist():
        assert np.array_equal(samples(recording, first, count), wanted[first : first + count])


def pairs(rng, dtype, count=None):
    """I and Q as two columns, and the samples that they stand for."""
    dtype, shape = np.dtype(dtype), (count or int(rng.integers(3, 3000)), 2)
    if dtype.kind == "f":
        parts = rng.normal(size=shape).astype(dtype)
        return parts, parts.astype(float) @ [1, 1j]
    limits, half = np.iinfo(dtype), 2 ** (8 * dtype.itemsize - 1)
    parts = rng.integers(limits.min, limits.max, shape, endpoint=True).astype(dtype)
    return parts, (parts.astype(float) / half - (dtype.kind == "u")) @ [1, 1j]


@pytest.fixture
def rng():
    return np.random.default_rng(13)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_from_scipy(rng, dtype):
    parts, wanted = pairs(rng, dtype)
    wavfile.write("in.cf32", 2_400_000, parts)
    check(opened("in.cf32", "ci8"), wanted, rng, 2.4e6)


def test_wav_from_gnu_radio(rng):
    from gnuradio import blocks, gr

    flowgraph = gr.top_block()
    sink = blocks.wavfile_sink("in.wav", 2, 48000, blocks.FORMAT_RF64, blocks.FORMAT_PCM_24, False)
    for port, part in enumerate([X.real, X.imag]):
        flowgraph.connect(blocks.vector_source_f((part / 8).tolist()), (sink, port))
    flowgraph.run()
    sink.close()
    recording = opened("in.wav")
    assert (recording.samp_rate, recording.full_scale) == (48000, 1 - 2**-23)
    assert np.abs(samples(recording) - X / 8).max() < 3e-7


def test_wav_in_every_layout(rng):
    for _ in range(150):
        form = [b"RIFF", b"RIFX", b"RF64"][rng.integers(3)]
        order, kind = (
            ">" if form == b"RIFX" else "<",
            rng.choice(["u1", "i2", "i3", "i4", "f4", "f8"]),
        )
        parts, wanted = pairs(rng, order + kind.replace("3", "4"))
        data, bits = parts.tobytes(), 8 * int(kind[1])
        if kind == "i3":
            levels = (parts >> 8).ravel().tolist()
            ends = "big" if order == ">" else "little"
            data = b"".join(level.to_bytes(3, ends, signed=True) for level in levels)
            wanted = (parts >> 8) / 2**23 @ [1, 1j]
        before, after = (chunk(b"LIST", rng.bytes(rng.integers(9)), order) for _ in range(2))
        valid, rate = bits * int(rng.integers(2)), int(rng.integers(1, 10**8))
        content = wav(data, bits, 3 if "f" in kind else 1, rate, form, valid, before, after)
        check(opened(content), wanted, rng, rate)


def test_what_else_a_wav_tells():
    auxi = chunk(b"auxi", struct.pack("<H30xI", 2024, 433_920_000) + bytes(128))
    recording = opened(wav(bytes(40), 16, valid=12, before=auxi))
    assert (recording.carriers_hz, recording.full_scale) == ([433.92e6], 2047 / 2048)
    assert opened(wav(bytes(40), 32, 3)).full_scale is None


@pytest.mark.parametrize("size", [0, 2**32 - 1, 0x7FFFF000, 0x2D2D2D2D])  # the last is "----"
def test_wav_that_was_never_closed(rng, size):
    parts, wanted = pairs(rng, "<i2")
    with pytest.warns(UserWarning, match="states no length"):
        check(opened(wav(parts.tobytes() + b"..", 16, size=size)), wanted, rng, 48000)


def test_wav_with_a_stale_or_wrapped_size():
    with pytest.warns(UserWarning, match="last 360 bytes"):
        assert opened(wav(bytes(400), 16, size=40)).count == 10
    Path("big.wav").write_bytes(wav(bytes(400), 16))
    os.truncate("big.wav", 444 + 2**32)
    assert opened("big.wav").count == 100 + 2**30


@pytest.mark.parametrize("start_s", [1000, 604_799.5])
def test_kiwi_with_lost_blocks(rng, start_s):
    parts, wanted = pairs(rng, "<i2", 512 * 20)
    numbers = [*range(5), *range(6, 12), *range(112, 121)]
    recording = opened(kiwi(parts.reshape(20, 512, 2), numbers, start_s))
    check(recording, wanted, rng, 12000)
    assert recording.gaps == [(5 * 512, 512), (11 * 512, 100 * 512)]


def test_kiwi_with_stale_stamps(rng):
    for trial in range(60):
        lost = rng.choice([0, 0, 0, 1, 50], 30) * (np.arange(30) > 4)
        age_s = 10 ** rng.uniform(0, 5.5)
        stale = [{1: age_s}, {0: age_s, 1: age_s}, {0: 2 * age_s, 1: age_s}][trial % 3]
        stale[int(rng.choice(np.flatnonzero(lost[5:] == 0))) + 5] = 10 + age_s
        content = kiwi(np.ones((30, 512, 2)), np.cumsum(1 + lost), rng.uniform(1, 6e5), stale)
        assert opened(content).gaps == [(512 * i, 512 * n) for i, n in enumerate(lost) if n]


@pytest.mark.parametrize("step_s", [-18, -1e5, 1e5])
def test_kiwi_whose_clock_was_set_still_counts_later_gaps(step_s):
    numbers, since = [*range(20), *range(23, 33)], dict.fromkeys(range(10, 30), -step_s)
    with pytest.warns(UserWarning, match="was set while it recorded"):
        recording = opened(kiwi(np.ones((30, 512, 2)), numbers, stale=since))
    assert recording.gaps == [(20 * 512, 3 * 512)]


def test_file_meta_never_invents_lost_samples_in_silence(rng):
    """Unbroken streams, with any relative rate, segment size and tags."""
    for trial in range(FUZZ // 10):
        relative, timed = rng.choice([1, 0.25, 0.1, 0.96, 2]), rng.random() < 0.5
        places = np.sort(rng.choice(len(X) - 1, rng.integers(3), replace=False)) + 1
        tags = [(0, "rx_time", (1000, 0.5))] * timed + [(int(at), "burst", 1) for at in places]
        segment = int(rng.integers(100, 700))
        path = file_meta(f"{trial}.dat", X, trial % 2 == 1, segment, tags, relative=relative)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            recording, rate = open_with_rate(path, None, None)
            told = open_with_rate(path, None, 48000 * relative)[0]
        if recording.gaps:
            assert f"samp_rate to {48000 * relative:g}" in str(said[0].message)
        else:
            assert rate == pytest.approx(48000 * relative)
        assert bool(said) == (relative != 1) and not told.gaps
        assert np.array_equal(samples(recording), X)


@pytest.mark.parametrize("relative", [0.25, 1 / 3, 0.96, 2])
def test_file_meta_with_a_relative_rate(rng, relative):
    for trial, segment in enumerate([2000, *rng.integers(100, 900, 3).tolist()]):
        tags = [(1700, "burst", 1)] * (trial == 3)
        path = file_meta(f"{trial}.dat", X, trial == 1, segment, tags, relative=relative)
        with pytest.warns(UserWarning, match="states 48000 Hz, but its times"):
            recording = opened(path)
        check(recording, X, rng, 48000 * relative)
        assert not recording.gaps


def test_even_bursts_look_like_a_relative_rate():
    path = file_meta("in.dat", X, tags=[(0, "rx_time", (1000, 0.5))], relative=0.25)
    with pytest.warns(UserWarning, match="evenly spaced bursts.*samp_rate to 12000"):
        assert open_with_rate(path, None, None)[0].gaps == [(1000, 3000), (2000, 3000)]
    assert not open_with_rate(path, None, 12000)[0].gaps


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", "<f2", "<i2", ">i2", "i1", "u1", "<i4"])
def test_npy_in_every_layout(rng, dtype):
    parts, wanted = pairs(rng, dtype)
    arrays = [parts, parts.T, np.asfortranarray(parts), np.ascontiguousarray(parts.T)]
    arrays.append(parts.view([("re", dtype), ("im", dtype)]))
    if dtype[1:] in ("f4", "f8"):
        vector = parts.view(f"{dtype[0]}c{2 * int(dtype[2])}")
        arrays += [vector, vector.T, vector.ravel()]
    for array in arrays:
        with open("in.dat", "wb") as file:
            np.lib.format.write_array(file, array, (int(rng.integers(1, 4)), 0))
        check(opened("in.dat"), wanted, rng)


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_from_scipy(rng, compressed):
    others = {"note": "text", "setup": {"a": 1j}, "t": np.arange(9.0), "gain": 2j}
    for dtype, shape in [("c8", "row"), ("c16", "column")] * 5:
        wanted = pairs(rng, "f8", int(rng.integers(2, 40_000)))[1].astype(dtype)
        name, rate = "x" * int(rng.integers(1, 12)), int(rng.integers(1, 10**8))
        values = others | {name: wanted, rng.choice(["Fs", "samp_rate"]): rate, "fc": 2.4e9}
        values = {key: values[key] for key in rng.permutation(list(values))}
        savemat("in.mat", values, do_compression=compressed, oned_as=shape)
        check(opened("in.mat"), wanted, rng, rate)
    assert opened("in.mat").carriers_hz == [2.4e9]
    parts, wanted = pairs(rng, "i2")
    savemat(
        "in.mat", {"tx": X, "rx": 2 * X, "adc": parts, "XDelta": 0.25}, do_compression=compressed
    )
    with pytest.raises(ValueError, match=r"tx \(1x3000\), rx .* in.mat:tx"):
        opened("in.mat")
    check(opened("in.mat:rx"), 2 * X, rng, 4)
    check(opened("in.mat:adc"), wanted, rng, 4)


@pytest.mark.parametrize("order", "<>")
def test_mat_whose_doubles_are_stored_as_small_integers(rng, order):
    def element(kind, data):
        return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack(order + "II", 0x806, 0))
    body += element(5, struct.pack(order + "ii", 1, 3)) + element(1, b"iq")
    body += element(2, bytes([1, 2, 200])) + element(3, struct.pack(order + "3h", -300, 0, 7))
    head = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    recording = opened(head + element(14, body))
    check(recording, loadmat("in.bin")["iq"][0], rng)
    assert recording.full_scale is None


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_with_losses_and_other_tags(rng, detached):
    for trial in range(8):
        places = np.sort(rng.choice(np.arange(1, 3000), 12, replace=False)).tolist()
        tags = [(0, "rx_time", (1_700_000_000, 0.25)), (0, "rx_freq", 2.4e9), (0, "rx_rate", 2e6)]
        gaps = []
        for place in places:
            if rng.integers(2):
                tags.append((place, "burst", place))
                continue
            gaps.append((place, int(rng.choice([0, 1, 77, 5_000_000]))))
            seconds, fraction = divmod(0.25 + (place + sum(n for _, n in gaps)) / 2e6, 1)
            tags.append((place, "rx_time", (1_700_000_000 + int(seconds), fraction)))
        path = file_meta(f"{trial}.dat", X, detached, int(rng.integers(50, 900)), tags)
        recording = opened(f"{path}.hdr" if detached and trial % 2 else path)
        check(recording, X, rng, 2e6)
        assert recording.gaps == [gap for gap in gaps if gap[1]]
        assert recording.carriers_hz == [2.4e9]


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_that_was_never_closed(rng, detached):
    file_meta("in.dat", X[:2500], detached)
    headers = Path("in.dat.hdr" if detached else "in.dat")
    filled_in = b"bytes\x0b" + struct.pack(">Q", 4000)
    headers.write_bytes(headers.read_bytes().replace(filled_in, b"bytes\x0b" + bytes(8)))
    with pytest.warns(UserWarning, match="was not closed"):
        check(opened("in.dat"), X[:2500], rng, 48000)


def test_file_meta_that_needs_care(rng):
    with pytest.raises(ValueError, match="changes its sample rate"):
        opened(file_meta("rates.dat", X, tags=[(500, "rx_rate", 1e6)]))
    with pytest.warns(UserWarning, match="clock .* was set"):
        assert not opened(file_meta("set.dat", X, tags=[(500, "rx_time", (10**9, 0))])).gaps
    parts, wanted = pairs(rng, "<i2")
    with pytest.raises(ValueError, match="real items of 2 bytes"):
        opened(file_meta("shorts.dat", parts.ravel(), segment=333, shorts=True))
    with pytest.warns(UserWarning, match="read as ci16"):
        check(opened("shorts.dat", "ci16"), wanted, rng)


def write(content):
    return lambda name: Path(name).write_bytes(content)


def archive(kind):
    def make(name):
        Path("folder").mkdir()
        X.tofile("folder/x")
        return shutil.make_archive(name, kind, "folder")

    return make


SDRIQ = struct.pack("<IQQII", 48000, 10**8, 10**12, 16, 0)
REFUSED = {
    "gzip": write(gzip.compress(X.tobytes())),
    "bzip2": write(bz2.compress(X.tobytes())),
    "xz": write(lzma.compress(X.tobytes())),
    "zip archive": archive("zip"),
    "tar archive": archive("tar"),
    ".npz": lambda name: np.savez(name, iq=X) or name + ".npz",
    "pickle": write(pickle.dumps(X)),
    "text": lambda name: np.savetxt(name, X, header="I, Q in µV", encoding="utf-8"),
    "is text": lambda name: np.savetxt(name, X, encoding="utf-16", newline="\r\n"),
    "MATLAB 4": lambda name: savemat(name, {"iq": X}, format="4"),
    "MATLAB 7.3": write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(896)),
    "HDF5": write(b"\x89HDF\r\n\x1a\n" + bytes(800)),
    "SDRangel": write(SDRIQ + struct.pack("<I", zlib.crc32(SDRIQ)) + bytes(800)),
    "ZIQ2": write(b"ZIQ2\x1a\xcf\xfc\x1d" + X.tobytes()),
    "Tektronix": write(b"RSASIQHT:1024,1\r\n".ljust(1024) + X.tobytes()),
    "one channel": lambda name: wavfile.write(name, 8000, X.real),
    "4 channels": lambda name: wavfile.write(name, 8000, X.real.reshape(-1, 4)),
    "U-Law": write(wav(bytes(80), 8, 7)),
    "truncated": write(wav(bytes(800), 16)[:-8]),
    "holds no samples": write(wav(b"", 16, after=chunk(b"LIST", bytes(80)))),
    r"float32 with shape \(3000,\)": lambda name: np.save(name, X.real) or name + ".npy",
    r"shape \(1500, 2\)": lambda name: np.save(name, X.reshape(-1, 2)) or name + ".npy",
    "no complex vector": lambda name: savemat(name, {"a": X.real, "s": {"iq": X}}),
}


@pytest.mark.parametrize("said", REFUSED)
def test_what_is_not_read_is_named(said):
    made = REFUSED[said]("in.mat")
    with pytest.raises(ValueError, match=said):
        opened(made if isinstance(made, str) else "in.mat", "ci8")


def test_raw_iq_is_never_taken_for_a_container(rng):
    for _ in range(10 * FUZZ):
        dtype = np.dtype(rng.choice(["u1", "i1", "<i2", ">i2", "<i4", "<f4", ">f4", "<f8"]))
        level, turns = 10 ** rng.uniform(-0.5, 4.5), rng.uniform(0, 0.5) * np.arange(300)
        x = level * np.exp(2j * np.pi * turns * rng.integers(2) + 1j * rng.uniform(0, 7))
        parts = x.view(float) + rng.normal(size=600) * rng.choice([0, 1, 10, level])
        parts[: rng.choice([0, 2, 40])] = 0
        if dtype.kind != "f":
            parts = (parts + 127.5 * (dtype.kind == "u")).clip(
                np.iinfo(dtype).min, np.iinfo(dtype).max
            )
        Path("in.bin").write_bytes(content := parts.astype(dtype).tobytes())
        assert not is_container(Path("in.bin")) and not containers.refusal(content, ".bin")


def test_raw_iq_beside_another_kind_of_header(rng):
    X.tofile("in.c64")
    Path("in.c64.hdr").write_text("ENVI\nsamples = 3000\n")
    check(opened("in.c64"), X, rng)


KINDS = {
    "wav": lambda x: wavfile.write("in", 48000, x.view("f4").reshape(-1, 2)),
    "open wav": lambda x: write(b"RIFF----" + wav(x.tobytes(), 32, 3, size=0x2D2D2D2D)[8:])("in"),
    "rf64": lambda x: write(wav(x.tobytes()[: 6 * len(x)], 24, form=b"RF64", valid=24))("in"),
    "kiwi": lambda x: write(kiwi(x.view("i2").reshape(-1, 32, 2), range(len(x))))("in"),
    "npy": lambda x: np.save("in", x) or os.rename("in.npy", "in"),
    "mat": lambda x: savemat("in", {"fs": 1e6, "iq": x}, appendmat=False),
    "packed mat": lambda x: savemat("in", {"iq": x, "fs": 1}, False, do_compression=True),
    "file meta": lambda x: file_meta("in", x, False, len(x) // 4, [(0, "rx_freq", 1e9)]),
    "relative": lambda x: file_meta("in", x, False, len(x) // 4, relative=0.25),
    "detached": lambda x: file_meta("in", x, True, len(x) // 4, [(9, "rx_time", (1, 0))]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_damage_ends_in_samples_or_a_clear_error(rng, kind):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    KINDS[kind](X[:64])
    path = Path("in.hdr" if kind == "detached" else "in")
    sound, refused = path.read_bytes(), 0
    for _ in range(FUZZ):
        data = bytearray(sound)
        for _ in range(rng.integers(1, 4)):
            at = int(rng.integers(min(len(data), rng.choice([60, 260, 9999])) + 1))
            new = [rng.bytes(1), rng.bytes(4), b"\xff" * 8, bytes(4), b"\x7f\xf0"][rng.integers(5)]
            data[at : at + rng.choice([len(new)] * 6 + [0, 9999])] = new
        path.write_bytes(data)
        try:
            recording = opened("in")
            assert len(samples(recording)) == recording.count > 0
            assert all(0 < index < recording.count and lost > 0 for index, lost in recording.gaps)
        except ValueError as error:
            assert str(error).startswith(("in ", "in:")) and "\n" not in str(error), error
            refused += 1
    assert 0 < refused < FUZZ


def test_damage_inside_a_compressed_variable_is_noticed(rng):
    savemat("in.mat", {"iq": X}, do_compression=True)
    sound = Path("in.mat").read_bytes()
    for at in rng.integers(300, len(sound), 40):
        with contextlib.suppress(ValueError):
            damaged = sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :]
            assert np.array_equal(samples(opened(damaged)), X)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "mat" not in kind])
def test_ten_times_as_long_takes_the_same_memory(monkeypatch, kind):
    monkeypatch.setattr("gnuradio.uavwobble._formats.recordings.base.CHUNK", 4096)
    warnings.filterwarnings("ignore", ".*(relative rate|states no length)")
    peaks = []
    for count in (2**15, 10 * 2**15):
        KINDS[kind](noise(count))
        tracemalloc.start()
        assert sum(map(len, opened("in").chunks())) >= count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 150_000
