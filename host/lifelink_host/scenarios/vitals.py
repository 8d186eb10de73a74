"""A finger comes and goes."""

from lifelink_host.scenarios import Scenario
from lifelink_host.signals import motion, pulse
from lifelink_host.sim.simulation import Simulation


def stage(sim: Simulation) -> None:
    for start, text, signal in (
        (0, "the sensor lies on a desk", pulse.darkness()),
        (4, "put on: 64 bpm, 97 %", pulse.finger(64)),
        (25, "walking: 95 bpm", {**pulse.finger(95), **motion.walking()}),
        (50, "taken off", {**pulse.darkness(), **motion.standing()}),
    ):
        sim.note(start, text)
        sim.world.play(start, signal)


SCENARIO = Scenario("Pulse and SpO2", 55, stage, {"LIFELINK_PLUGINS": "+max30102,+vitals"})
