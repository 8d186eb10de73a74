"""One fall and nothing else."""

from lifelink_host.scenarios import Scenario
from lifelink_host.signals import motion
from lifelink_host.sim.simulation import Simulation


def stage(sim: Simulation) -> None:
    sim.note(0, "walking")
    sim.world.play(0, motion.walking())
    sim.note(6, "trips and falls")
    sim.world.play(6, motion.falling())


SCENARIO = Scenario("A walk that ends in a fall", 50, stage)
