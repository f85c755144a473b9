"""Plots the packet error rate of GNU Radio's OFDM modem against SNR, for a hover and a fly-by."""

import argparse

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import uavwobble as uw

SAMP_RATE, PACKETS, BYTES = 500e3, 10, 100
#: The modem's 52 carriers each have a power of 1.
SIGNAL_DBFS = 10 * np.log10(52)


def run(*chain: gr.basic_block) -> np.ndarray:
    top = gr.top_block()
    top.connect(*chain)
    top.run()
    return np.array(chain[-1].data())


def modem(channel: uw.Channel, rng: np.random.Generator) -> tuple[int, int]:
    """Sends packets in QPSK, and counts those that do not arrive as they were sent."""
    sent = rng.integers(256, size=(PACKETS, BYTES), dtype=np.uint8)
    options = {"packet_length_tag_key": "length", "bps_payload": 2, "scramble_bits": True}
    samples = run(
        blocks.vector_source_b(sent.ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, BYTES, "length"),
        digital.ofdm_tx(**options),
        blocks.vector_sink_c(),
    )
    # The receiver needs a pause around each packet.
    heard = channel.process(np.pad(samples.reshape(PACKETS, -1), [(0, 0), (400, 800)]).ravel())
    received = run(
        blocks.vector_source_c(heard), digital.ofdm_rx(**options), blocks.vector_sink_b()
    )
    good = {bytes(packet) for packet in received.astype(np.uint8).reshape(-1, BYTES)}
    return sum(bytes(packet) not in good for packet in sent), PACKETS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="uavwobble-packet-errors.png")
    parser.add_argument("--draws", type=int, default=100, help="flights to average over")
    args, axes = parser.parse_args(), None
    link = {"wobble": uw.Gaussian(), "ground": uw.Ground((0, 0, -2)), "path_loss": uw.PathLoss()}
    route = uw.Track.waypoints([(-100, 40, -30), (300, 40, -30)], 20)
    snr_db = range(5, 31, 5)
    print("Packet error rates. The fly-by starts at the hover's place, and ends farther away.")
    print("SNR at the start (dB)", *(f"{snr:7}" for snr in snr_db))
    for name, flight in (
        ("hover", {"uav_position_m": (-100, 40, -30)}),
        ("fly-by", {"track": route}),
    ):
        scenario = uw.Scenario(5.8e9, **link, **flight)
        curve = uw.error_rates(
            modem, scenario, SAMP_RATE, snr_db, draws=args.draws, signal_dbfs=SIGNAL_DBFS
        )
        print(f"{name:21}", *(f"{rate:7.3f}" for rate in curve.rate))
        axes = curve.plot(args.plot, axes, name)
    print("plot:", args.plot)


if __name__ == "__main__":
    main()
