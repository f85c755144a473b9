"""Small real flowgraphs around one block."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr


def tag(offset, key, value=0):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def source(x, tags=()):
    return blocks.vector_source_c(np.asarray(x, np.complex64).tolist(), False, 1, list(tags))


def run(block, inputs, outputs="", tags=(), most=10_000_000):
    """`outputs` has a "c" or "f" for each port, or a vector's length. Returns their sinks."""
    top = gr.top_block()
    for port, x in enumerate(inputs):
        top.connect(source(x, tags), (block, port))
    sinks = [
        blocks.vector_sink_c() if kind == "c" else blocks.vector_sink_f(1 if kind == "f" else kind)
        for kind in outputs
    ]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run(most)
    return sinks


def data(sink):
    kind = np.complex64 if isinstance(sink, blocks.vector_sink_c) else np.float32
    return np.array(sink.data(), kind)


def offsets(sink, key):
    return sorted(t.offset for t in sink.tags() if str(t.key) == key)


def constant(count):
    """The blocks of a constant 1, `count` samples long."""
    return blocks.vector_source_c([1] * 8192, True), blocks.head(gr.sizeof_gr_complex, int(count))


def post(block, port, value):
    message = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    block.to_basic_block()._post(pmt.intern(port), message)


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.005)
