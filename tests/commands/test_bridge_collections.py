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


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="its collections may be incremental")
def test_objects_that_only_replace_others_cause_no_full_collection():
    def churn(most):
        """How often 30,000 objects are replaced before there is one."""
        gc.collect()
        before, count = full_collections(), 0
        while full_collections() == before and count < most:
            kept = [[] for _ in range(30_000)]
            del kept
            count += 1
        return count

    usual = churn(100)
    with bridge():
        assert usual < 100 and churn(3 * usual) == 3 * usual


def test_cycles_that_die_old_are_still_collected(monkeypatch):
    monkeypatch.setattr(collector, "_GROWTH", 1 + 100_000 / sys.getallocatedblocks())
    with bridge():
        first = weakref.ref(kept := Cycle())
        for _ in range(50):
            kept = [kept if isinstance(kept, Cycle) else None, *(Cycle() for _ in range(20_000))]
        assert first() is None
