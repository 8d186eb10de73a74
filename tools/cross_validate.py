"""Cross-validates one threshold by person, through the whole path from chip to stream.

    python tools/cross_validate.py SHARED SETS KEY VALUE...
    python tools/cross_validate.py ../shared daphnet,stanford LIFELINK_PARKINSON_FREEZE 1.2 1.5 1.8

SHARED holds score.py and the recordings. Each person is scored with the value that clears the
targets best on everybody else; the figures for each value on everybody are printed as well.
"""

import runpy
import sys
from pathlib import Path
from typing import Any

# figure: its target, and how much better counts as one step (negative where less is better)
TARGETS: dict[str, dict[str, tuple[float, float]]] = {
    "daphnet": {"sensitivity": (90, 2), "specificity": (92, 1), "false_per_hour": (80, -12)},
    "stanford": {"sensitivity": (80, 4), "specificity": (90, 1), "episodes_found": (75, 4)},
    "pads": {"patients_flagged": (60, 5), "healthy_flagged": (3, -2)},
    "bidmc": {"bpm_error": (1.2, -0.2), "bpm_coverage": (95, 2)},
    "spc2015": {"bpm_error": (3, -0.5), "bpm_coverage": (90, 2)},
}
Records = list[dict[str, Any]]


def replayed(scorer: dict[str, Any], shared: Path, name: str, setting: str) -> Records:
    _, stream, plugins, tail, wear = scorer["SETS"][name]
    folder = shared.resolve() / "recordings" / name
    records = [
        {**row, "path": str(folder / row["file"]), "lines": [], "set": name}
        for row in scorer["read_rows"](folder / "index.csv")
        if name != "pads" or scorer["is_tremor_case"](row)
    ]
    command = [
        str(Path(sys.executable).with_name("lifelink")),
        "replay",
        "--json",
        f"--tail={tail}",
    ]
    for each in (f"LIFELINK_PLUGINS={plugins}", f"LIFELINK_WEAR={wear}", setting):
        command += ["--set", each]
    scorer["replay"](command, records, stream)
    return records


def main(shared: Path, names: list[str], key: str, values: list[str]) -> None:
    scorer = runpy.run_path(str(shared / "score.py"))

    def figures(records: Records) -> dict[str, dict[str, float]]:
        return {n: scorer["SETS"][n][0]([r for r in records if r["set"] == n]) for n in names}

    def margin(records: Records) -> float:
        found = figures(records)
        return min(
            (found[name][figure] - target) / step
            for name in names
            for figure, (target, step) in TARGETS[name].items()
        )

    runs = []
    for value in values:
        runs.append([r for name in names for r in replayed(scorer, shared, name, f"{key}={value}")])
        print(f"{key}={value}:", figures(runs[-1]), flush=True)
    held_out = []
    for person in sorted({record["subject"] for record in runs[0]}):
        margins = [margin([r for r in run if r["subject"] != person]) for run in runs]
        held_out += [r for r in runs[margins.index(max(margins))] if r["subject"] == person]
    print("held out:", figures(held_out))


if __name__ == "__main__":
    if len(sys.argv) < 6:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2].split(","), sys.argv[3], sys.argv[4:])
