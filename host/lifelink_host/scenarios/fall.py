"""One fall and nothing else."""

from lifelink_host.scenarios import Scenario, scenes
from lifelink_host.signals import motion

STAGE = scenes(
    (0, "walking", motion.walking()),
    (6, "trips and falls", motion.falling()),
)
SCENARIO = Scenario("A walk that ends in a fall", 50, STAGE)
