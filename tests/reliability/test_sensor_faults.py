import pytest

from lifelink_host.signals import motion
from support import QMI_BOARD, simulate

FEATHER = "feather_bluefruit_sense"


def changes(log, plugin):
    """(time, state) of each change of health after boot."""
    return [(m["t"], m["state"]) for m in log.messages("health") if m["plugin"] == plugin][1:]


def assert_outage(log, plugin, start, mended_by):
    (seen, state), *_, (healed, last) = changes(log, plugin)
    assert state in ("fault", "blind")
    assert start <= seen <= start + 5
    assert last == "ok"
    assert healed <= mended_by


@pytest.mark.parametrize("board", [FEATHER, QMI_BOARD])
@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        (("unplug", "imu"), ("plug", "imu")),
        (("brownout", "imu"), None),
        (("freeze", "imu"), None),
        (("skew", "imu", -50), ("skew", "imu", 0)),
        (("skew", "imu", 20), ("skew", "imu", 0)),
        (("stick", "imu"), None),
        (("jam", "imu"), None),
    ],
    ids=lambda action: " ".join(map(str, action or ("heals",))),
)
@pytest.mark.parametrize("start", [4.1, 5.7])
def test_an_imu_fault_is_visible_within_5_s_and_heals(board, fault, cure, start):
    sim = simulate("imu,fall,led", board=board)
    sim.at(start, *fault)
    if cure:
        sim.at(14, *cure)
    sim.world.play(24, motion.falling())
    log = sim.record(30)
    assert_outage(log, "imu", start, 22)
    assert_outage(log, "fall", start, 22)
    assert "fault" in [light["pattern"] for light in log.messages("light")]
    assert len(log.messages("fall")) == 1


def test_field_report_15_a_held_bus_gets_spaced_retries_and_others_live(vm):
    sim = simulate("imu,button", vm=vm)
    sim.at(2, "jam", "imu", 30)
    sim.at(10, "press")
    log = sim.record(38)
    reasons = [m["reason"] for m in log.messages("health") if m["plugin"] == "imu"]
    assert "OSError" in reasons[1]
    assert "No pull up" in reasons[2]
    assert 5 <= log.health["imu"]["restarts"] <= 12
    assert_outage(log, "imu", 2, 37)
    assert len(log.messages("button")) == 1


@pytest.mark.parametrize("board", [FEATHER, QMI_BOARD])
def test_field_report_16_a_stuck_bus_is_rebuilt_for_all_who_share_it(board):
    sim = simulate("imu,max30102,gps,watchdog", board=board)
    sim.at(3, "stick", "imu")
    log = sim.record(15)
    for plugin in ("imu", "max30102", "gps"):
        assert_outage(log, plugin, 3, 10)
    assert log.of("reset") == []
