import numpy as np
import pytest

from lifelink_host.signals import pulse
from support import simulate


def sensor(light=None, method="fft512", **options):
    sim = simulate("max30102,vitals", {"vitals_method": method}, blocks=True, **options)
    sim.world.play(0, light or pulse.finger())
    return sim


def test_all_18_bits_arrive_in_their_own_colours(vm):
    sim = sensor({"ir": lambda t: 200000 + 1000 * t, "red": lambda _: 70001.0}, vm=vm)
    blocks = sim.record(3).messages("optical")
    ir, red = (np.concatenate([block[name] for block in blocks]) for name in ("ir", "red"))
    assert np.polyfit(np.arange(len(ir)), ir, 1) == pytest.approx([10, 200000], rel=0.001)
    assert red.mean() == pytest.approx(70001, abs=1)


@pytest.mark.parametrize("level", [15000, 400000, 1500000])
def test_the_leds_bring_any_skin_into_range(level):
    log = sensor(pulse.finger(level=level), "default").record(12)
    assert 40000 < np.mean(log.messages("optical")[-1]["ir"]) < 245000
    assert log.messages("vitals")[-1]["spo2"] == pytest.approx(97, abs=0.5)


def test_saturation_gives_no_reading():
    last = sensor(pulse.finger(level=2e7)).record(8).messages("vitals")[-1]
    assert (last["bpm"], last["reason"]) == (None, "saturated")


def test_it_dims_while_nobody_wears_it():
    blocks = sensor({"ir": lambda _: 3600.0, "red": lambda _: 3600.0}).record(2).messages("optical")
    assert np.mean(blocks[0]["ir"]) == pytest.approx(3600, abs=10)
    assert np.mean(blocks[-1]["ir"]) == pytest.approx(600, abs=10)


def test_field_report_03_a_quarter_of_the_rate_is_a_fault_not_a_fourfold_pulse():
    log = sensor(devices={"max30102": {"ppm": -750000}}).record(30)
    assert "max30102: fault: the chip delivers 25 Hz, not 100 Hz" in log.serial
    assert {message["bpm"] for message in log.messages("vitals")} == {None}


def test_field_report_04_a_full_fifo_is_a_counted_gap_and_data_resumes():
    sim = sensor()
    sim.at(7.12, "stall", 0.45)
    log = sim.record(15)
    after = [block for block in log.messages("optical") if block["t"] > 7.5]
    assert (len(after[0]["ir"]), after[0]["gap"], after[1]["gap"]) == (32, False, True)
    assert log.health["max30102"]["counts"]["lost samples"] == pytest.approx(
        24, abs=2
    )  # 560 ms between two drains, less the 32 kept
    said = [message for message in log.messages("vitals") if message["t"] >= after[1]["t"]]
    assert (said[0]["bpm"], said[0]["reason"]) == (None, "the signal was interrupted")
    assert said[-1]["bpm"] == pytest.approx(72, abs=6)


def test_an_exactly_full_fifo_is_not_taken_for_empty():
    sizes = set()
    for ms in range(180, 340, 5):
        sim = sensor()
        sim.at(1.1, "stall", ms / 1000)
        log = sim.record(2)
        blocks = log.messages("optical")
        if not log.health["max30102"]["counts"]:
            sizes.add(max(len(block["ir"]) for block in blocks))
            assert sum(len(block["ir"]) for block in blocks) == pytest.approx(192, abs=3)
    assert 32 in sizes


@pytest.mark.parametrize("method", ["default", "slow256"])
@pytest.mark.parametrize("fault", [("brownout",), ("freeze",), ("unplug",), ("skew", 40)], ids=str)
def test_a_fault_is_visible_within_5_s_and_heals(method, fault):
    sim = sensor(method=method)
    sim.at(9.3, fault[0], "max30102", *fault[1:])
    if fault[0] == "unplug":
        sim.at(15, "plug", "max30102")
    sim.at(15, "skew", "max30102", 0)
    log = sim.record(30)
    assert 9.3 < next(m["t"] for m in log.messages("health") if m["state"] == "fault") <= 14.3
    assert log.health["max30102"]["state"] == "ok"
    assert method == "slow256" or log.messages("vitals")[-1]["bpm"] == pytest.approx(72, abs=1)


def test_a_max30100_is_named():
    health = sensor(devices={"max30102": {"part": 0x11}}).record(1).health
    assert "MAX30100" in health["max30102"]["reason"]
