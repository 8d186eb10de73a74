import pytest

import heap
from soak import Soak, soak
from workloads import DEFAULT, EVERYTHING


def test_a_short_soak(vm):
    done = soak(1800 if vm else 5400, vm, seed=2)
    assert len(done.falls) >= 3
    assert len(done.outages) >= 3
    assert done.problems() == []


def test_the_soak_notices_what_it_is_there_for():
    heap = [50000] * 4 + [60000] * 4
    assert len(Soak(falls=[10], outages=[200], heap=heap, resets=1).problems()) == 5


# The last is what it needs today: docs/performance.md says what that means for an nRF52840.
@pytest.mark.parametrize(
    ("enabled", "limit"), [("none", 20000), (DEFAULT, 75000), (EVERYTHING, 170000)]
)
def test_retained_heap(micro_vm, enabled, limit):
    assert heap.retained(enabled, micro_vm) <= limit


@pytest.mark.parametrize(
    "methods",
    [
        {},
        {"FALL": "three_phase", "VITALS": "fft512", "PARKINSON": "psd256"},
        {"FALL": "kangas", "VITALS": "slow256", "PARKINSON": "psd256"},
    ],
)
def test_no_array_is_larger_than_8_5_kb(methods):
    settings = {f"LIFELINK_{plugin}_METHOD": method for plugin, method in methods.items()}
    assert 1000 < heap.largest_array(EVERYTHING, settings) <= 8500
