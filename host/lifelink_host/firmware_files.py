"""Where the firmware and Adafruit's libraries are, and which files make a CIRCUITPY drive."""

from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from lifelink_host.errors import UserError

_PACKAGE = Path(__file__).parent
_CHECKOUT = _PACKAGE.parent.parent
ROOT = _CHECKOUT if (_CHECKOUT / "lifelink" / "runtime.py").exists() else _PACKAGE / "firmware"

# import name: the distribution that holds it. adafruit_bus_device is built into the boards.
LIBRARIES = {
    "adafruit_ble": "adafruit-circuitpython-ble",
    "adafruit_lsm6ds": "adafruit-circuitpython-lsm6ds",
    "adafruit_register": "adafruit-circuitpython-register",
    "adafruit_ticks": "adafruit-circuitpython-ticks",
}


def walk(path: Path) -> Iterator[Path]:
    """The files at or below a path, without caches and the litter of file managers."""
    if path.is_file():
        yield path
        return
    for child in sorted(path.iterdir()):
        if not child.name.startswith(".") and child.name != "__pycache__":
            yield from walk(child)


def own_files() -> dict[str, Path]:
    """LifeLink's files, by their place on the drive."""
    tops = ("code.py", "boot.py", "safemode.py", "settings.toml", "lifelink", "boards", "lib")
    return {file.relative_to(ROOT).as_posix(): file for top in tops for file in walk(ROOT / top)}


def library_files(name: str) -> dict[str, Path]:
    """One installed library's files, by their place on the drive."""
    try:
        site = Path(str(distribution(LIBRARIES[name]).locate_file("")))
    except PackageNotFoundError:
        raise UserError(f"{name} is missing: pip install {LIBRARIES[name]}") from None
    top = site / name if (site / name).is_dir() else site / f"{name}.py"
    return {f"lib/{file.relative_to(site).as_posix()}": file for file in walk(top)}
