"""The networks of examples/stacks, as they are but for their ports, between mock radios."""

import contextlib
import math
import re

import numpy as np
import pytest
import yaml
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from radios import Radio, free_addresses, run_to
from reference import ROOT, C, qpsk

ADDRESS = r"tcp://127\.0\.0\.1:\d+"
STEP_MS = 30


def decibels(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


def loss_db(metres, carrier_hz):
    return 20 * math.log10(4 * math.pi * metres * carrier_hz / C)


def thermal_dbm(rate):
    return 10 * math.log10(1.380649e-20 * 290 * rate) + 7


class Bench:
    """One mock for all of the ground's ports and one for the drone's, in subframes of 1 ms."""

    def __init__(self, stack, folder, name, dbfs, **kind):
        text = (ROOT / f"examples/stacks/{name}.yaml").read_text()
        free = iter(free_addresses(len(re.findall(ADDRESS, text))))
        (file := folder / "network.yaml").write_text(re.sub(ADDRESS, lambda _: next(free), text))
        self.bridge = stack.enter_context(uw.Bridge(network=file, timeout_s=0))
        self.rate = self.bridge.status()["samp_rate"]
        self._step, stated = round(self.rate * STEP_MS / 1000), yaml.safe_load(file.read_text())
        *ground, drone = stated["radios"].values()
        self.ground, self.drone = mocks = [
            self._mock(group, dbfs, seed, kind) for seed, group in enumerate((ground, [drone]))
        ]
        for mock in mocks:
            stack.enter_context(mock)
        wait_for(lambda: all(radio["state"] == "running" for radio in self._radios()))
        *cells, self._lag = (radio["first_sample"] for radio in self._radios())
        assert len(set(cells)) == 1 and self.bridge.status()["links"][0]["paused"]
        self._lag -= cells[0]

    def _radios(self):
        return self.bridge.status()["radios"].values()

    def _mock(self, radios, dbfs, seed, kind):
        ports = {key: np.hstack([r[key] for r in radios]).tolist() for key in ("from", "to")}
        x = qpsk(len(ports["from"]) * 5 * self._step, seed).reshape(len(ports["from"]), -1)
        x *= 10 ** (dbfs / 20) / math.sqrt(len(x) / len(radios))
        return Radio(ports, x, [self._step // STEP_MS], until=1, **kind)

    def play(self, **change):
        """(sent, heard) of the downlink and of the uplink, after this change has settled."""
        self.bridge.update(**change)
        end = (self.drone.received // self._step + 1) * self._step
        self.ground.until = end + self._lag
        run_to(end, self.drone)
        wait_for(lambda: self.ground.received >= end + self._lag)
        own = np.arange(end - self._step // 2, end)
        other = own + self._lag
        down = self.ground.x[:, other], self.drone.heard[:, own]
        return down, (self.drone.x[:, own], self.ground.heard[:, other])


def fit(sent, heard):
    """The matrix of a paused channel, and the level of all that it leaves unexplained."""
    matrix = np.linalg.lstsq(sent.T.astype(complex), heard.T, rcond=None)[0].T
    return matrix, decibels(heard - matrix @ sent)


@pytest.fixture
def bench(tmp_path, caplog):
    with contextlib.ExitStack() as stack:
        yield lambda *given, **kind: Bench(stack, tmp_path, *given, **kind)
    assert not caplog.get_records("call")


def test_srsran_fly_by(bench):
    bench = bench("srsran_fly_by", 64.5)
    (down, noise), (up, up_noise) = (fit(*way) for way in bench.play())
    far = math.hypot(300, 30, 35)
    assert noise == pytest.approx(thermal_dbm(5.76e6) - 20 + 64.5, abs=0.07)
    assert up_noise == pytest.approx(58 - loss_db(far, 2.56e9) - 30, abs=0.07)
    assert [decibels(down), decibels(up)] == pytest.approx([-loss_db(far, 2.68e9)] * 2, abs=3.5)
    (sent, heard), _ = bench.play(paused=False, wobble="still", k_factor=math.inf)
    gains = (heard / sent).reshape(15, -1).mean(axis=1)
    turn = np.angle(gains[1:] * gains[:-1].conj()).mean()
    assert turn / math.tau * 1000 == pytest.approx(15 * 300 / far * 2.68e9 / C, abs=0.2)
    down, _ = fit(*bench.play(flight_time_s=20, paused=True)[0])
    assert decibels(down) == pytest.approx(-loss_db(math.hypot(30, 35), 2.68e9), abs=0.05)


def test_srsran_handover(bench):
    bench = bench("srsran_handover", 64.5)
    (down, noise), up = (fit(*way) for way in bench.play())
    assert noise == pytest.approx(thermal_dbm(5.76e6) - 20 + 64.5, abs=0.07)
    assert decibels(down[0, 0]) - decibels(down[0, 1]) > 10 and np.all(np.abs(up[0]) > 0)
    down, _ = fit(*bench.play(flight_time_s=24.6, k_factor=math.inf)[0])
    assert decibels(down[0, 1]) - decibels(down[0, 0]) == pytest.approx(3, abs=0.05)
    status = bench.bridge.status()
    assert [link["sinr_db"] for link in status["links"]] == pytest.approx([-3, 3], abs=0.05)
    west, east = (status["radios"][name]["noise_dbfs"] for name in ("west", "east"))
    assert west == pytest.approx(east, abs=0.5)


def test_srsran_mimo(bench):
    bench = bench("srsran_mimo", 67.3)
    (down, noise), (up, up_noise) = (fit(*way) for way in bench.play())
    assert noise == pytest.approx(thermal_dbm(5.76e6) - 20 + 67.3, abs=0.07)
    for matrix, floor in (down, noise), (up, up_noise):
        strong, weak = 20 * np.log10(np.linalg.svd(matrix)[1]) + 61.5 - floor
        assert weak > 25 and strong - weak < 10
    assert abs(fit(*bench.play(flight_time_s=30)[0])[0] - down).min() > 0.1 * abs(down).mean()


def test_openairinterface_fly_by(bench):
    bench = bench("oai_fly_by", -43, sixteen_bits=True)
    for matrix, floor in (fit(*way) for way in bench.play()):
        assert abs(decibels(matrix)) < 2 and -43 - floor > 29  # it syncs down to -6 dB
    for time_s in (20, 40):  # it holds down to -20 dB, and works up to +30 dB
        for matrix, floor in (fit(*way) for way in bench.play(flight_time_s=time_s)):
            wanted_db = 20 * math.log10(math.hypot(300, 30, 35) / math.hypot(30, 35))
            assert decibels(matrix) == pytest.approx(wanted_db * (time_s == 20), abs=5)
            assert -43 - floor > 29
