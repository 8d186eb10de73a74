"""A finger comes and goes."""

from lifelink_host.scenarios import Scenario, scenes
from lifelink_host.signals import motion, pulse

STAGE = scenes(
    (0, "the sensor lies on a desk", pulse.darkness()),
    (4, "put on: 64 bpm, 97 %", pulse.finger(64)),
    (25, "walking: 85 bpm", {**pulse.finger(85), **motion.walking()}),
    (50, "taken off", {**pulse.darkness(), **motion.standing()}),
)
SCENARIO = Scenario("Pulse and SpO2", 55, STAGE, {"LIFELINK_PLUGINS": "+max30102,+vitals"})
