"""The standard Device Information service. It has no serial number, which could be tracked."""

import board

from lifelink import __version__

GATT = (
    0x180A,
    (0x2A29, b"LifeLink"),
    (0x2A24, board.board_id.encode()),
    (0x2A26, __version__.encode()),
)
