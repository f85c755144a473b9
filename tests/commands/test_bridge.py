import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from flowgraphs import data, source, wait_for
from gnuradio import blocks, gr, zeromq
from gnuradio import uavwobble as uw
from radios import Radio, free_addresses, radios, receive, requester, transmitter
from reference import error_db, noise, ones

RATE = 11.52e6


@contextlib.contextmanager
def bridge(flags, source=None, sink=None):
    ends = f"--from {source} --to {sink} --samp-rate {RATE}" if source else ""
    words = f"bridge {ends} {flags}".split()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.uavwobble", *words], text=True, **pipes
    ) as p:
        try:
            assert "bridging" in next(line for line in p.stderr if "compiling" not in line)
            yield p
            p.send_signal(signal.SIGINT)
            assert p.wait(30) == 0
            assert "Traceback" not in p.stderr.read()
        finally:
            p.kill()


def say(process, line):
    print(line, file=process.stdin, flush=True)
    return process.stdout.readline().strip()


def faded(x, latency=None, **scenario):
    return uw.Channel(uw.Scenario(**scenario), RATE, latency_samples=latency).process(x)


@pytest.mark.parametrize(
    ("spread", "flag", "latency"), [(0, "", 0), (1e-7, "", 9), (1e-7, "--latency-samples 72", 72)]
)
def test_lock_step_with_replies_of_any_length(spread, flag, latency):
    sizes = [11_520, 1, 3_072_000, 77]
    (up, down), x = free_addresses(2), noise(sum(sizes))
    with bridge(f"--delay-spread {spread} {flag}", up, down), transmitter(up, x, sizes) as requests:
        with requester(down) as req:
            replies = receive(req, len(x))
        assert [len(reply) for reply in replies] == [11_520, 1, *[300_000] * 10, 72_000, 77]
        assert requests == [b"\xff"] * len(sizes)
        assert np.array_equal(np.concatenate(replies), faded(x, latency, delay_spread_s=spread))


def test_a_typed_line_may_be_longer_than_a_pipe_holds():
    track = {"time_s": list(range(30_000)), "position_m": [[n, 7, -50] for n in range(30_000)]}
    with bridge("--carrier 1e8", *free_addresses(2)) as process:
        assert say(process, json.dumps({"track": track}) + "\nflight_time_s=29000") == "ok"
        assert process.stdout.readline() == "ok\n"
        (link,) = json.loads(say(process, "status json"))["links"]
        assert link["position_m"][:2] == pytest.approx([29_000, 7], abs=0.1)


def test_peers_start_late_and_restart():
    (up, down), x = free_addresses(2), noise(4000)
    with bridge("", up, down) as process:
        with requester(down) as gone:
            gone.send(b"\xff")
            wait_for(lambda: "waiting for the transmitter" in say(process, "status"))
        with requester(down) as req:
            time.sleep(0.5)  # for the bridge to see that the first receiver has gone
            with transmitter(up, x[:2000], [1000]):
                replies = receive(req, 2000)
                req.send(b"\xff")  # this transmitter never answers it
                wait_for(lambda: "waiting for the transmitter" in say(process, "status"))
            with transmitter(up, x[2000:], [1000]):
                replies += [np.frombuffer(req.recv(), np.complex64), *receive(req, 1000)]
    assert np.array_equal(np.concatenate(replies), faded(x))


def test_bypass_then_live_changes():
    up, down, control = free_addresses(3)
    x, step = ones(1_000_000), 200_000
    with (
        bridge(
            f"--bypass --wobble still --num-scatterers 0 --control {control}", up, down
        ) as process,
        transmitter(up, x, [step]),
        requester(down) as req,
        requester(control) as desk,
    ):
        assert np.array_equal(receive(req, step)[0], x[:step])
        assert say(process, "gain_db = -20 dB carrier_hz=2.4 GHz") == say(process, "on") == "ok"
        assert abs(receive(req, step)[0][-1]) == pytest.approx(0.1)
        assert "Did you mean 'gain_db'" in say(process, "gain=0")
        assert "carrier_hz must be" in say(process, "gain_db=0 carrier_hz=nan")
        assert say(process, "hello").startswith("error")
        desk.send_string('{"noise_dbfs": -30}')
        assert desk.recv_string() == "ok"
        noisy = receive(req, step)[0]
        assert error_db(noisy, np.full(step, noisy.mean())) == pytest.approx(-10, abs=0.05)
        assert say(process, "off") == "ok"
        assert receive(req, step)[0][-1] == 1


def test_the_control_socket_tells_no_files_text_and_waits_for_no_pipe(tmp_path):
    up, down, control = free_addresses(3)
    texts = {
        "a.csv": "name,sesame\nx,sesame\ny,sesame\n",
        "b.csv": "theta (deg),phi (deg),gain (dBi)\n0,0,1\n0,5,sesame\n",
        "c.waypoints": "QGC WPL 110\nsesame\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    for name in (pipes := ["pipe", "pipe.plan", "pipe.npz"]):
        os.mkfifo(tmp_path / name)
    with bridge(f"--control {control}", up, down) as process, requester(control) as desk:
        for key in ("flight", "track_path", "path", "pattern", "ground_flight", "replay"):
            for name in (*texts, *pipes):
                desk.send_string(json.dumps({key: str(tmp_path / name)}))
                answer = desk.recv_string()
                assert answer.startswith("error: ") and "sesame" not in answer
                assert name in texts or "not a regular file" in answer
        assert "sesame" in say(process, f"flight={tmp_path / 'a.csv'}")  # its own user may know


def test_the_other_direction_takes_the_same_flight():
    up, down, back_up, back_down = free_addresses(4)
    x = noise(50_000)
    flags = f"--reverse-from {back_up} --reverse-to {back_down} --reverse-carrier 5.8GHz"
    with bridge(flags, up, down) as process:
        assert say(process, "carrier_hz=6.2e9") == "ok"
        for sender, sink, carrier_hz in ((up, down, 6.2e9), (back_up, back_down, 5.8e9)):
            with transmitter(sender, x, [9999]), requester(sink) as req:
                heard = np.concatenate(receive(req, len(x)))
            assert np.array_equal(heard, faded(x, carrier_hz=carrier_hz))


def test_gnu_radios_own_blocks_as_peers():
    (up, down), x = free_addresses(2), noise(300_000)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source(np.tile(x, 2)), zeromq.rep_sink(8, 1, up))
    top.connect(zeromq.req_source(8, 1, down), sink)
    with bridge("", up, down):
        top.start()
        wait_for(lambda: sink.nitems_read(0) >= len(x))
        top.stop()
        top.wait()
    assert np.array_equal(data(sink)[: len(x)], faded(x))


def test_bad_addresses(cli):
    up, down = free_addresses(2)
    with transmitter(down, ones(0), [1]):
        assert "already in use" in cli(f"bridge --from {up} --to {down} --samp-rate 1e6", 1).err
    assert "different" in cli(f"bridge --from {up} --to {up} --samp-rate 1e6", 1).err
    assert "tcp://" in cli(f"bridge --from {up} --to 2100 --samp-rate 1e6", 1).err


def test_a_network_file_with_addressed_lines_and_a_status_in_json(tmp_path):
    ends, file = radios("cell", "one", "two"), tmp_path / "network.json"
    links = [{"ground": "cell", "uav": name} for name in ("one", "two")]
    file.write_text(json.dumps({"samp_rate": "1 MHz", "radios": ends, "links": links}))
    with (
        bridge(f"--network {file} --snr 20 --bypass --timeout off") as process,
        Radio(ends["cell"], 1000 * ones(50_000), until=50_000),
    ):
        wait_for(lambda: "cell: +60 dBFS | one: absent" in say(process, "status"))
        for line in ("link=1 on", "radio=two gain_db=-6", "on link=0", "radio=one snr_db=3"):
            assert say(process, line) == "ok"
        assert "one of cell, one, two" in say(process, "radio=three off")
        found = json.loads(say(process, "status json"))
    assert [link["snr_db"] for link in found["links"]] == pytest.approx([3, 14])


def test_a_wrong_peer_stops_the_command_with_one_line(cli):
    up, down = free_addresses(2)
    with transmitter(up, np.arange(-900, 900, dtype=np.int16), [1800]):
        lines = cli(f"bridge --from {up} --to {down} --samp-rate 1e6", 1).err.splitlines()
    assert len(lines) == 2 and "error" in lines[1] and "sc16" in lines[1]


def test_flags_that_do_not_go_together(cli):
    assert "--from, --to and --samp-rate, or else --network" in cli("bridge", 1).err
    assert "--from cannot go with --network" in cli("bridge --network n --from x", 1).err
    assert "scenario flags" in cli("bridge --network n --carrier 1GHz", 1).err


def test_it_needs_no_job_control(monkeypatch):
    from gnuradio.uavwobble._cli import console

    monkeypatch.setattr("os.isatty", lambda _: True)
    monkeypatch.delattr("os.tcgetpgrp")
    assert console._in_the_foreground()
