import struct
import zlib

import pytest

from lifelink_host.signals import motion
from support import QMI_BOARD, firmware_importer, simulate

ONE_PAGE, TWO_PAGES = "feather_bluefruit_sense", "clue_nrf52840_express"


def store(board=ONE_PAGE, nvm=""):
    return firmware_importer(simulate("none", board=board, nvm=nvm))(
        "lifelink.plugins.outputs.journal.store"
    )


def entries(log, board=ONE_PAGE):
    return [entry[1:] for entry in reversed(store(board, log.of("nvm")[-1]["data"]).load([]))]


def test_format_version_1_opens():
    body = struct.pack("<BBHII40s", 1, 2, 7, 41, 3600, b"alarm fall")
    stored = body + struct.pack("<I", zlib.crc32(body))
    assert store(nvm=stored.hex()).load([]) == [(41, 7, 3600, "alert", "alarm fall")]


def test_resets_and_faults_outlive_a_power_cut(vm):
    sim = simulate("imu,journal", vm=vm)
    sim.at(2, "brownout", "imu")
    sim.at(12, "power")
    sim.at(25, "crash")
    assert [(boot, kind, text) for boot, _, kind, text in entries(sim.record(37))] == [
        (1, "reset", "POWER_ON"),
        (1, "fault", "imu: the chip has stopped delivering sam"),
        (2, "reset", "POWER_ON"),
        (3, "reset", "SOFTWARE after HARD_FAULT"),
    ]


def test_the_console_lists_it():
    sim = simulate("journal,console")
    sim.at(1, "type", "journal\r")
    assert "reset  POWER_ON" in sim.record(2).serial


@pytest.mark.parametrize("board", [ONE_PAGE, QMI_BOARD])
@pytest.mark.parametrize("cut_at", [12, 45], ids=["pending", "alarm"])
def test_an_unacknowledged_alarm_survives_resets(board, cut_at):
    sim = simulate("imu,fall,alert,journal", board=board)
    sim.world.play(3, motion.falling())
    sim.at(cut_at, "power")
    sim.at(55, "crash")
    alerts = [m for m in sim.record(60).messages("alert") if m["t"] > 55]
    assert (alerts[-1]["state"], alerts[-1]["cause"]) == ("alarm", "fall")


def test_an_answered_alarm_does_not_return():
    sim = simulate("imu,button,fall,alert,journal")
    sim.world.play(3, motion.falling())
    sim.at(12, "press")
    sim.at(14, "power")
    assert [m["state"] for m in sim.record(20).messages("alert") if m["t"] > 14] == ["idle"]


def test_it_is_bounded_and_never_drops_the_last_alert():
    journal = store()
    journal.save(journal.load([(1, 1, 0, "alert", "alarm fall")]))
    for sequence in range(2, 60):
        journal.save(journal.load([(sequence, 1, sequence, "fault", "x")]))
    assert [entry[0] for entry in journal.load([])] == [*range(59, 36, -1), 1]


def test_a_fault_that_keeps_coming_back_spares_the_flash():
    sim = simulate("imu,journal")
    for second in range(5, 900, 10):
        sim.at(second, "brownout", "imu")
    log = sim.record(900)
    assert log.health["imu"]["restarts"] == 90
    assert 2 <= len(log.of("nvm")) <= 4


@pytest.mark.parametrize("board", [ONE_PAGE, TWO_PAGES, QMI_BOARD])
def test_a_write_torn_at_any_byte_yields_no_false_entry(board):
    journal = store(board)
    written = [(n, 1, n, "fault", f"trouble {n}") for n in range(1, 25)]
    journal.save(journal.load(written[:22]))
    journal.save(journal.load(written[22:23]))
    nvm = journal._nvm
    before = bytes(nvm._data)
    for byte in range(24 * 56 + 2):
        nvm._data[:] = before
        nvm._plan_tear(byte)
        with pytest.raises(BaseException, match="POWER_ON"):
            journal.save(journal.load(written[23:]))
        found = set(journal.load([]))
        assert found <= set(written)
        assert len(found) >= (23 if board == TWO_PAGES else byte // 56)


@pytest.mark.parametrize("byte", [0, 30, 70, 2020])
def test_the_board_boots_after_a_torn_write(byte):
    sim = simulate("imu,journal")
    sim.at(1, "tear", byte)
    log = sim.record(25)
    assert [reset["reason"] for reset in log.of("reset")] == ["POWER_ON"]
    assert log.health["journal"]["state"] == "ok"
    assert entries(log)[-1][2:] == ("reset", "POWER_ON")
