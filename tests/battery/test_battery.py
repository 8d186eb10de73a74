import numpy as np
import pytest

from support import QMI_BOARD, simulate


@pytest.mark.parametrize(
    "board",
    [
        "feather_bluefruit_sense",
        "Seeed_XIAO_nRF52840_Sense",
        "adafruit_feather_esp32s3_nopsram",
        QMI_BOARD,
    ],
)
@pytest.mark.parametrize(("volts", "percent"), [(4.25, 100), (3.84, 50), (3.49, 5), (3.1, 0)])
def test_each_board_reads_its_cell(board, volts, percent):
    sim = simulate("battery", board=board)
    sim.world.play(0, {"battery": lambda _: volts})
    last = sim.record(30).messages("battery")[-1]
    assert last["volts"] == pytest.approx(volts, abs=0.006)
    assert (last["percent"], last["low"]) == (pytest.approx(percent, abs=1), percent < 15)


def test_low_has_hysteresis_and_a_brief_sag_is_smoothed(vm):
    sim = simulate("battery", vm=vm)
    levels = {0: 3.8, 18: 3.5, 22: 3.8, 50: 3.66, 110: 3.718, 170: 3.8}
    for start, volts in levels.items():
        sim.world.play(start, {"battery": lambda _, volts=volts: volts})
    found = sim.record(200).messages("battery")
    flips = [found[i + 1]["t"] for i in np.flatnonzero(np.diff([m["low"] for m in found]))]
    assert len(flips) == 2
    assert 50 < flips[0] < 110
    assert flips[1] > 170


def test_no_cell_is_no_value():
    sim = simulate("battery")
    sim.at(1, "unplug", "battery")
    log = sim.record(5)
    assert log.messages("battery")[-1]["percent"] is None
    assert "no LiPo cell" in log.health["battery"]["reason"]
