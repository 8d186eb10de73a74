"""Prints every performance figure. docs/performance.md explains the method.

python benchmarks/run.py [--vm PATH] [load] [methods] [dispatch] [memory] [replay]
"""

import argparse
import time

import cpu
import heap
from workloads import DEFAULT, EVERYTHING, FULL, MINIMAL, walk

METHODS = {
    "three_phase": "imu,fall",
    "kangas": "imu,fall",
    "fft512": "max30102,vitals",
    "slow256": "max30102,vitals",
    "psd256": "imu,parkinson",
    "sound": "microphone,sound",
}


def percent(turns: float) -> float:
    return 100 * turns / cpu.NRF52840_TURNS_A_SECOND


def load(vm: str) -> None:
    for enabled in (MINIMAL, FULL, EVERYTHING):
        turns, bus, microphone = cpu.total(enabled, vm)
        print(f"{enabled}: estimated load {percent(turns):.1f} % ({turns:.0f} turns/s),", end=" ")
        print(f"bus {100 * bus:.1f} %, microphone {100 * microphone:.1f} %")
    found = cpu.steps(EVERYTHING, vm, {}, fall_at=14)
    print("  " + ", ".join(f"{name} {percent(turns):.1f} %" for name, turns in found.load.items()))
    print(f"  longest step: {10 * percent(found.longest[0]):.0f} ms estimated ({found.longest[1]})")


def methods(vm: str) -> None:
    for method, enabled in METHODS.items():
        ours, plain = cpu.against_baseline(method, enabled, vm)
        print(f"{method}: estimated load {percent(ours):.2f} %,", end=" ")
        print(f"per sample {percent(plain):.2f} %: {plain / ours:.1f} times less")


def dispatch(vm: str) -> None:
    ours, theirs = cpu.dispatch(vm)
    print(f"dispatch: {ours:.0f} turns, asyncio {theirs:.0f}: {theirs / ours:.1f} times cheaper")


def replay(_vm: str) -> None:
    sim, began = walk("imu,fall", 1200), time.process_time()
    sim.run()
    print(f"imu,fall on CPython: {1200 / (time.process_time() - began):.0f} times real time")


def memory(vm: str) -> None:
    vitals = "+max30102,+vitals"
    for enabled in ("none", DEFAULT, "+parkinson", "+ble", vitals, vitals + ",+ble", EVERYTHING):
        print(f"{enabled}: retains {heap.retained(enabled, vm) / 1000:.1f} kB", end="")
        # The simulator shares a capped heap, and its audio would take most of that.
        if vm != "wasm" and enabled not in ("none", EVERYTHING):
            sizes = (kb for kb in range(80, 260, 10) if heap.runs_in(enabled, vm, 1000 * kb))
            print(f", and runs in {next(sizes, None)} kB", end="")
        print()
    print(f"largest array while running: {heap.largest_array(EVERYTHING, {}) / 1000:.1f} kB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (load, methods, dispatch, memory, replay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vm", default="wasm")
    parser.add_argument("parts", nargs="*", help="any of " + ", ".join(parts))
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.vm)
