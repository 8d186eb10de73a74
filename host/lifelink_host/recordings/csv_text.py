"""The text of a table as people save it: encodings, separators, titles and number formats."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz", "ir", "red")
_TIMES = ("t", "time", "timestamp", "seconds")
_HEADING = re.compile(r"[#\s\"']*(.*?)\s*(?:[(\[](.*)[)\]])?[\s\"']*", re.DOTALL)
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \u2019]\d{3})+(?:\.\d*)?")
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    width: int
    columns: dict[str, tuple[int, str]]  # t, then the channels: each one's place and stated unit


def decode(data: Any) -> io.TextIOWrapper:
    """Numbers are ASCII in every code page, so a byte that is not UTF-8 can only spoil a label."""
    start = data.peek(4)[:4]
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive: save it as CSV")
    encoding = "utf-8-sig"
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif b"\0" in start[:2]:
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    return io.TextIOWrapper(data, encoding, errors="replace")


def split(lines: Iterable[str], separator: str) -> Any:
    """A csv reader."""
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_header(lines: Iterator[str]) -> Header:
    for number, line in enumerate(itertools.islice(lines, 100), 1):
        for separator in ",;\t| ":
            cells: list[str] = next(split([line.lstrip("#\ufeff")], separator), [])
            headings = [found for cell in cells if (found := _HEADING.fullmatch(cell.lower()))]
            names = [re.sub(r"[\s_\u200b]", "", heading[1]) for heading in headings]
            time = next((name for name in _TIMES if name in names), None)
            channels = [name for name in CHANNELS if name in names]
            prose = separator == " " and len(names) > 2 * len(channels) + 1
            if not time or not channels or prose:
                continue
            columns = {}
            for name in (time, *channels):
                if names.count(name) > 1:
                    raise ValueError(f"line {number}: two columns are named {name}: rename one")
                place = names.index(name)
                columns["t" if name == time else name] = place, (headings[place][2] or "").strip()
            return Header(number, separator, len(cells), columns)
    raise ValueError("it needs a header with t and at least one of " + ",".join(CHANNELS))


def uses_decimal_comma(cells: Iterable[str], separator: str) -> bool | None:
    """None if no number shows which it is, as 1,234 does not."""
    doubt = ""
    for cell in map(str.strip, cells):
        marks = re.findall("[.,]", cell)
        if _AMBIGUOUS.fullmatch(cell):
            doubt = doubt or (cell if "," in cell or separator == ";" else "")
        elif marks and marks.count(marks[-1]) == 1:
            return marks[-1] == ","
    if doubt:
        raise ValueError(f"{doubt} can be read two ways: save it without thousands separators")
    return None


def number(cell: str, decimal_comma: bool, large: bool) -> float:
    """NaN for an empty cell. Only a `large` quantity may have thousands separators."""
    text = " ".join(cell.split()).replace("\u2212", "-").strip("'\x1a")
    if text.lower() in _MISSING:
        return math.nan
    if decimal_comma:
        text = text.translate(_SWAP_MARKS)
    if large and _GROUPED.fullmatch(text):
        text = re.sub("[,' \u2019]", "", text)
    return float(text)
