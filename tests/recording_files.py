"""Writes recordings as other programs do."""

import struct
from pathlib import Path

import numpy as np

GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def chunk(name, body, order="<", size=None):
    size = len(body) if size is None else size
    return name + struct.pack(order + "I", size) + body + bytes(len(body) % 2)


def wav(data, bits, tag=1, rate=48000, form=b"RIFF", valid=None, before=b"", after=b"", size=None):
    """With `valid` bits, it is extensible."""
    order, frame = ">" if form == b"RIFX" else "<", bits // 4
    fmt = struct.pack(
        order + "HHIIHH", 0xFFFE if valid else tag, 2, rate, rate * frame, frame, bits
    )
    if valid:
        fmt += struct.pack(order + "HHII", 22, valid, 3, tag) + GUID_TAIL
    size = 2**32 - 1 if form == b"RF64" else size
    body = chunk(b"fmt ", fmt, order) + before
    body += (b"" if data is None else chunk(b"data", data, order, size)) + after
    if form == b"RF64":
        sizes = struct.pack("<QQQI", len(body) + 40, len(data), len(data) // frame, 0)
        body = chunk(b"ds64", sizes) + body
    return chunk(form, b"WAVE" + body, order, size if form == b"RF64" else None)


def kiwi(blocks, numbers, start_s=1000.0, stale=None):
    """Blocks of 16-bit pairs. The clock runs a little fast, and the first has no time.

    `stale` says, by a block's place, how many seconds old its stamp is.
    """
    parts = []
    for block, number in zip(blocks, numbers):
        time = start_s + number * len(block) / 12001.1 - (stale or {}).get(len(parts), 0)
        time = time % 604800 if parts or stale else 0
        stamp = struct.pack("<BBII", 1, 0, int(time), int(time % 1 * 1e9))
        parts.append(chunk(b"kiwi", stamp) + chunk(b"data", block.astype("<i2").tobytes()))
    return wav(None, 16, rate=12000, after=b"".join(parts))


def file_meta(
    name, samples, detached=False, segment=1000, tags=(), rate=48e3, shorts=False, relative=1
):
    """Through GNU Radio's own sink. A tag is (offset, key, value)."""
    import pmt
    from gnuradio import blocks, gr

    def tag(offset, key, value):
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        else:
            value = pmt.to_pmt(value)
        return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))

    make = blocks.vector_source_s if shorts else blocks.vector_source_c
    source = make(np.asarray(samples).tolist(), False, 1, [tag(*each) for each in tags])
    size, kind = (2, blocks.GR_FILE_SHORT) if shorts else (8, blocks.GR_FILE_FLOAT)
    sink = blocks.file_meta_sink(
        size, str(name), rate, relative, kind, not shorts, segment, pmt.make_dict(), detached
    )
    sink.set_unbuffered(True)
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()
    flowgraph.disconnect_all()
    return Path(name)
