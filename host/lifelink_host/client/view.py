"""The monitor in a terminal: a live panel, and a line for everything that matters."""

import time

from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from lifelink_host.client.protocol import Message

_STALE_SECONDS = 6
_LOUD = "bold white on red"


def printable(text: object) -> str:
    """The device's text cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def _shown(value: float | None, unit: str) -> str:
    return "--" if value is None else f"{value:.0f} {unit}"


def _place(message: Message) -> str:
    if message["lat"] is None:
        return "no position"
    return f"{message['lat']:.6f}, {message['lon']:.6f} ({message['age_s']} s old)"


def _summary(message: Message) -> str:
    match message["stream"]:
        case "vitals":
            return f"pulse {_shown(message['bpm'], 'bpm')}   SpO2 {_shown(message['spo2'], '%')}"
        case "movement":
            minutes = (
                f"{kind} {message[kind + '_s'] / 60:.0f}"
                for kind in ("tremor", "dyskinesia", "fog")
            )
            return f"{message['state']}   minutes today: {', '.join(minutes)}"
        case "sound":
            bars = "".join(
                " ▁▂▃▄▅▆▇█"[max(0, min(8, int(db / 10 + 9)))] for db in message["levels_db"]
            )
            return f"{bars} {message['peak_hz']:.0f} Hz"
        case "position":
            return _place(message) + ("" if message["fix"] else ", no fix now")
    return _shown(message["percent"], "%") + ("  LOW" if message["low"] else "")


def _alert_line(alert: Message) -> str:
    head = {"pending": f"alarm in {alert['seconds']} s", "alarm": "ALARM"}.get(
        alert["state"], alert["state"]
    )
    return f"{alert['cause']}: {head}. Pulse {_shown(alert['bpm'], 'bpm')}, {_place(alert)}."


class View:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._latest: dict[str, tuple[float, Message]] = {}
        self._health: dict[str, str] = {}
        self._said: dict[str, object] = {}

    def __call__(self, message: Message) -> None:
        stream = message["stream"]
        self._latest[stream] = (time.monotonic(), message)
        if stream == "link":
            up = message["connected"]
            text = f"connected to {message['detail']}" if up else f"NO LINK: {message['detail']}"
            self._say(stream, up, text + ("" if up else ". No alarm can arrive. Retrying."), not up)
        elif stream == "alert" and message["state"] != "idle":
            is_open = message["state"] in ("pending", "alarm")
            self._say(stream, (message["id"], message["state"]), _alert_line(message), is_open)
        elif stream == "health":
            name, state = message["plugin"], message["state"]
            if state != self._health.get(name, "ok"):
                self._say(name, state, f"{name}: {state}", state != "ok")
            self._health[name] = state
        elif stream == "battery" and message["low"]:
            self._say(stream, True, "the battery is low", True)
        elif stream == "warning":
            self._say(stream, message["text"], message["text"], False)
        elif stream in ("vitals", "movement", "position") and not self._console.is_terminal:
            self._say(stream, time.monotonic() // 10, _summary(message), False)

    def _say(self, topic: str, key: object, text: str, loud: bool) -> None:
        if self._said.get(topic) != key:
            self._said[topic] = key
            line = Text(f"{time.strftime('%X')} {printable(text)}", _LOUD if loud else "")
            self._console.print(line, soft_wrap=True)
            if loud:
                self._console.bell()

    def __rich__(self) -> RenderableType:
        link = self._latest.get("link", (0, {}))[1]
        table = Table.grid(padding=(0, 2))
        for stream in ("vitals", "movement", "sound", "position", "battery"):
            if stream in self._latest:
                heard, message = self._latest[stream]
                fresh = link.get("connected") and time.monotonic() - heard < _STALE_SECONDS
                table.add_row(stream, Text(_summary(message)) if fresh else Text("stale", "yellow"))
        unwell = [
            f"{name} {state}" for name, state in sorted(self._health.items()) if state != "ok"
        ]
        table.add_row(
            "plugins", Text(printable(", ".join(unwell)), "red") if unwell else "no faults heard"
        )
        parts: list[RenderableType] = [Panel(table, title="LifeLink")]
        if not link.get("connected"):
            parts.append(
                Panel("NO LINK: no alarm can arrive" if link else "searching...", style=_LOUD)
            )
        alert = self._latest.get("alert", (0, {}))[1]
        if alert.get("state") in ("pending", "alarm"):
            parts.append(
                Panel(Text(_alert_line(alert) + " Type a and Enter to answer."), style=_LOUD)
            )
        return Group(*parts)
