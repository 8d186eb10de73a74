import asyncio
import csv
import shlex
import sys
import threading

import pytest
from bleak.exc import BleakError
from central import wearer

from lifelink_host.client import radio
from lifelink_host.client.monitor import Monitor
from lifelink_host.client.sinks import AlarmHook
from lifelink_host.client.virtual import VirtualLink
from lifelink_host.errors import UserError
from lifelink_host.recordings import open_recording
from lifelink_host.signals import motion
from support import json_lines, run_cli, simulate

SPEED = 15


def watched(sim, seconds, *listeners, prepare=lambda board, monitor: None):
    sim.speed, board, messages = SPEED, VirtualLink(sim), []
    monitor = Monitor(board, 1 / SPEED)
    monitor.listeners += [messages.append, *listeners]
    prepare(board, monitor)

    async def watch():
        board.start(seconds)
        running = asyncio.create_task(monitor.run())
        await asyncio.wrap_future(board.finished)
        assert not running.done()

    asyncio.run(watch())
    return messages


def states(messages):
    return list(dict.fromkeys(m["state"] for m in messages if m["stream"] == "alert"))


@pytest.mark.parametrize("case", ["connected", "link down", "cancelled", "tick wrap"])
def test_a_real_fall_reaches_the_hook_once(shared, case, tmp_path):
    calls = tmp_path / "calls; touch pwned"
    script = "import os,sys; print(os.environ['LIFELINK_CAUSE'], file=open(sys.argv[1], 'a'))"
    hook = AlarmHook(shlex.join([sys.executable, "-c", script, str(calls)]))
    uptime_ms = 65536 - 20000 if case == "tick wrap" else 0
    chosen = {"wear": "waist", "alert_countdown": 15}
    sim = simulate("imu,button,fall,alert,ble", chosen, uptime_ms=uptime_ms)
    open_recording(str(shared / "recordings/sisfall/SA01/F01_R01.csv.gz")).attach(sim.world)
    sim.at(38, "ble", "disconnect")  # hearing of the same alarm again must not call again
    if case == "cancelled":
        sim.at(20, "press")

    def prepare(board, _):
        if case == "link down":
            sim.call_at(4, lambda: setattr(board, "in_range", False))
            sim.at(4, "ble", "vanish")
            sim.call_at(32, lambda: setattr(board, "in_range", True))

    messages = watched(sim, 50, hook, prepare=prepare)
    for thread in threading.enumerate():
        if not thread.daemon and thread is not threading.current_thread() and "_run" in thread.name:
            thread.join()
    expected = {"link down": ["alarm"], "cancelled": ["pending", "cancelled"]}.get(
        case, ["pending", "alarm"]
    )
    assert [state for state in states(messages) if state != "idle"] == expected
    assert [m["connected"] for m in messages if m["stream"] == "link"][-2:] == [False, True]
    assert (calls.read_text() if calls.exists() else "") == (
        "" if case == "cancelled" else "fall\n"
    )


def test_the_monitor_acknowledges():
    sim = simulate("imu,fall,alert,ble", {"alert_countdown": 2})
    sim.world.play(3, motion.falling())

    def prepare(_, monitor):
        monitor.listeners.append(lambda m: m.get("state") == "alarm" and monitor.acknowledge())

    assert states(watched(sim, 20, prepare=prepare))[-2:] == ["alarm", "acknowledged"]


def test_it_reads_an_ars_vivendi_device():
    messages = watched(wearer({"ble_services": "ars_vivendi"}), 15)
    vitals = [message for message in messages if message["stream"] == "vitals"]
    assert (vitals[0]["bpm"], vitals[-1]["bpm"]) == (None, pytest.approx(72, abs=0.5))
    assert [m for m in messages if m["stream"] == "sound"][-1]["peak_hz"] == pytest.approx(
        200, abs=8
    )


def test_the_command_logs_json_and_csv(tmp_path):
    options = [
        "--sim",
        "--scenario",
        "vitals",
        "--speed",
        SPEED,
        "--seconds",
        25,
        "--set",
        "LIFELINK_PLUGINS=max30102,vitals,ble",
    ]
    done = run_cli("monitor", *options, "--json", "--csv", tmp_path / "log.csv", input="")
    assert json_lines(done.stdout, "vitals")[-1]["bpm"] == pytest.approx(64, abs=1)
    with (tmp_path / "log.csv").open() as file:
        pulses = [row["value"] for row in csv.DictReader(file) if row["field"] == "bpm"]
    assert (pulses[0], float(pulses[-1])) == ("", pytest.approx(64, abs=1))


def test_the_command_prints_the_journal():
    done = run_cli("monitor", "--sim", "--speed", SPEED, "--journal", input="")
    assert (done.returncode, done.stdout) == (0, "boot 1,      0 s  reset  POWER_ON\n")


def test_a_hook_that_does_not_exist_is_refused_at_once():
    done = run_cli("monitor", "--sim", "--on-alarm", "no-such-program now", input="")
    assert (done.returncode, "no-such-program" in done.stderr) == (1, True)


def test_no_adapter_gives_a_clear_message(monkeypatch):
    async def no_adapter(*_, **__):
        raise BleakError("No Bluetooth adapters found.")

    monkeypatch.setattr(radio.BleakScanner, "find_device_by_filter", no_adapter)
    with pytest.raises(UserError, match=r"no usable Bluetooth adapter.*--sim"):
        asyncio.run(Monitor(radio.RadioLink(None)).run())
