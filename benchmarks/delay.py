"""How long a burst takes from one probe, through the channel, to the next."""

from __future__ import annotations

import queue
import time
from typing import Any

import numpy as np
from cases import FASTEST_SINUSOID, RATE, wideband
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw

BURST, BURSTS = 20_000, 500


class Sender(gr.sync_block):
    """Sends one burst each time that it is told to."""

    def __init__(self) -> None:
        gr.sync_block.__init__(self, "sender", None, [np.complex64])
        self.orders: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._left = 0

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        self._left = self._left or self.orders.get()
        if not self._left:
            return -1
        count = min(self._left, len(outputs[0]))
        outputs[0][:count] = 1
        self._left -= count
        return count


class Receiver(gr.sync_block):
    def __init__(self) -> None:
        gr.sync_block.__init__(self, "receiver", [np.complex64], None)
        self.arrivals: queue.SimpleQueue[float] = queue.SimpleQueue()

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        if (self.nitems_read(0) + len(inputs[0])) % BURST == 0:
            self.arrivals.put(time.perf_counter())
        return len(inputs[0])


def delays_ms(block: Any) -> np.ndarray:
    top, sender, receiver, took = gr.top_block(), Sender(), Receiver(), []
    top.connect(sender, block, receiver)
    top.start()
    for _ in range(BURSTS):
        start = time.perf_counter()
        sender.orders.put(BURST)
        took.append(receiver.arrivals.get() - start)
    sender.orders.put(0)
    top.wait()
    return np.percentile(took, [50, 99]) * 1e3


if __name__ == "__main__":
    print(f"| A burst of {BURST / RATE * 1e3:g} ms through | Median | 99th percentile | Ratio |")
    print("|---|---|---|---|")
    stock = None
    for name, block in {
        "`multiply_const_cc`": blocks.multiply_const_cc(0.5j),
        "Sinusoidal": uw.channel_cc(uw.Scenario(wobble=FASTEST_SINUSOID), RATE),
        "Wiener": uw.channel_cc(uw.Scenario(wobble=uw.Wiener()), RATE),
        "Wideband, 21 paths": wideband()(),
    }.items():
        median, worst = delays_ms(block)
        stock = stock or median
        print(f"| {name} | {median:.2f} ms | {worst:.2f} ms | {median / stock:.2f} |")
