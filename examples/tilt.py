from lifelink import Block, Number, Plugin


class Tilt(Plugin):
    """Report when the wearer leans too far."""

    writes = ("tilt",)
    options = (Number("limit", 0.7, low=0, high=1, unit="g"),)  # LIFELINK_TILT_LIMIT
    limit: float

    def on_motion(self, block: Block) -> None:
        leaning = block.accel[-1, 2] < self.limit  # gravity has left the z axis
        last = self.latest("tilt")
        if not last or last.leaning != leaning:
            self.publish("tilt", leaning=leaning)
