"""Finds CIRCUITPY drives, and reads what they say about their boards."""

import glob
import re
import string
import sys
from dataclasses import dataclass
from pathlib import Path

from lifelink_host.errors import UserError

# By content and not by label, because drives get renamed and a second one becomes CIRCUITPY1.
_MOUNTS = {
    "win32": [f"{letter}:/" for letter in string.ascii_uppercase[2:]],
    "darwin": ["/Volumes/*"],
    "linux": ["/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*", "/mnt/chromeos/removable/*"],
}


@dataclass(frozen=True)
class BootOut:
    version: tuple[int, ...]
    board: str | None


def read_boot_out(drive: Path) -> BootOut | None:
    try:
        text = (drive / "boot_out.txt").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    version = re.search(r"CircuitPython (\d+)\.(\d+)\.(\d+)", text)
    board = re.search(r"Board ID:\s*(\S+)", text)
    if not version:
        return None
    return BootOut(tuple(map(int, version.groups())), board[1] if board else None)


def find_drive(patterns: list[str] | None = None) -> Path:
    patterns = patterns or _MOUNTS.get(sys.platform, _MOUNTS["linux"])
    folders = {Path(name).resolve() for pattern in patterns for name in glob.glob(pattern)}
    drives = sorted(folder for folder in folders if read_boot_out(folder))
    if not drives:
        raise UserError(
            "no CIRCUITPY drive was found: connect the board with a data cable and mount it, or"
            " give the drive's path. A drive named ...BOOT needs CircuitPython first"
        )
    if len(drives) > 1:
        raise UserError("several boards are connected: name one of " + ", ".join(map(str, drives)))
    return drives[0]
