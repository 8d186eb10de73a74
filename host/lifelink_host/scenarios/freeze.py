"""A freeze of gait, sensed at the ankle."""

from lifelink_host.scenarios import Scenario, scenes
from lifelink_host.signals import motion

STAGE = scenes(
    (0, "walking", motion.walking()),
    (12, "the feet freeze, and the leg trembles", motion.freezing()),
    (22, "walking again", motion.walking()),
    (32, "an ordinary stop", motion.standing()),
)
SCENARIO = Scenario(
    "Freezing of gait", 40, STAGE, {"LIFELINK_PLUGINS": "+parkinson", "LIFELINK_WEAR": "ankle"}
)
