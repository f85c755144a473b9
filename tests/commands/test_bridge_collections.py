"""Python's garbage collector while a bridge runs."""

import gc
import sys
import weakref

import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._bridge import collector
from radios import free_addresses


class Cycle:
    def __init__(self):
        self.itself = self


def bridge():
    return uw.Bridge(*free_addresses(2), 1e4)


def full_collections():
    return gc.get_stats()[2]["collections"]


def test_old_objects_are_left_out_until_the_last_bridge_ends():
    old, before = [[]], (gc.get_threshold(), [*gc.callbacks])
    first, second = bridge().__enter__(), bridge().__enter__()
    first.__exit__(None)
    assert not any(each is old for each in gc.get_objects())
    second.__exit__(None)
    assert any(each is old for each in gc.get_objects())
    assert (gc.get_threshold(), gc.callbacks) == before


def in_the_bridge(work):
    """Does it as a change would."""

    class Gain(float):
        def __float__(self):
            work()
            return 0.0

    with bridge() as running:
        running.update(gain_db=Gain())


def churn(most):
    """How often 30,000 objects are replaced before there is a full collection."""
    gc.collect()
    before, count = full_collections(), 0
    while full_collections() == before and count < most:
        kept = [[] for _ in range(30_000)]
        del kept
        count += 1
    return count


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="its collections may be incremental")
def test_the_users_work_causes_full_collections_and_the_bridges_does_not():
    counts = []
    with bridge():
        assert churn(30) < 10
    in_the_bridge(lambda: counts.append(churn(30)))
    assert set(counts) == {30}


def test_the_bridges_own_old_cycles_are_collected_in_the_end(monkeypatch):
    monkeypatch.setattr(collector, "_GROWTH", 1 + 100_000 / sys.getallocatedblocks())
    left = []

    def litter():
        first = weakref.ref((kept := [Cycle()])[0])
        for _ in range(30):
            kept = [Cycle() for _ in range(20_000)]
        left.append(first() or not kept)

    in_the_bridge(litter)
    assert set(left) == {False}
