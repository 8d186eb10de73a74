"""Where the monitor's messages can go: a log, or a program that is run on an alarm."""

import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
import threading
from datetime import datetime
from pathlib import Path

from lifelink_host.client.protocol import Message
from lifelink_host.errors import UserError


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def print_json(message: Message) -> None:
    print(json.dumps({"time": _now(), **message}), flush=True)


class CsvLog:
    """A row for each value. An existing log is added to."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("a", newline="", encoding="utf-8", buffering=1)
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}") from None
        self._writer = csv.writer(self._file)
        if not self._file.tell():
            self._writer.writerow(("time", "stream", "field", "value"))

    def __call__(self, message: Message) -> None:
        now = _now()
        for field, value in message.items():
            if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
                value = "'" + value  # a spreadsheet would run the device's text as a formula
            if field not in ("stream", "levels_db"):
                self._writer.writerow((now, message["stream"], field, value))


class AlarmHook:
    """Runs a program once for each alarm. The details go only into its environment."""

    def __init__(self, command: str) -> None:
        try:
            words = shlex.split(command, posix=os.name != "nt")
        except ValueError as error:
            raise UserError(f"--on-alarm: {error}") from None
        self._words = [word.strip('"') for word in words] if os.name == "nt" else words
        if not words or not shutil.which(self._words[0]):
            raise UserError(f"--on-alarm: there is no program {command!r}")
        self._fired: int | None = None

    def __call__(self, message: Message) -> None:
        if (
            message["stream"] != "alert"
            or message["state"] != "alarm"
            or message["id"] == self._fired
        ):
            return
        self._fired = message["id"]
        details = {**message, "time": _now()}
        names = ("cause", "id", "time", "bpm", "spo2", "lat", "lon", "age_s")
        values = {name: "" if details[name] is None else str(details[name]) for name in names}
        environment = {f"LIFELINK_{name.upper()}": value for name, value in values.items()}
        threading.Thread(target=self._run, args=({**os.environ, **environment},)).start()

    def _run(self, environment: dict[str, str]) -> None:
        try:
            done = subprocess.run(self._words, env=environment, stdin=subprocess.DEVNULL, stdout=2)
            problem = done.returncode and f"it ended with status {done.returncode}"
        except OSError as error:
            problem = str(error)
        if problem:
            print(f"\aTHE ALARM COMMAND FAILED: {problem}", file=sys.stderr)
