"""The demo: a little of everything."""

from lifelink_host.scenarios import Scenario
from lifelink_host.signals import motion
from lifelink_host.sim.simulation import Simulation


def stage(sim: Simulation) -> None:
    for start, text, signal in (
        (0, "walking", motion.walking()),
        (12, "sits down hard, which is no fall", motion.sitting_down_hard()),
        (22, "walking again", motion.walking()),
        (30, "trips and falls", motion.falling()),
    ):
        sim.note(start, text)
        sim.world.play(start, signal)


SCENARIO = Scenario("A walk, a hard sit and a fall", 45, stage)
