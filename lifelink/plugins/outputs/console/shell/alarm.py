"""test alarm, and ack"""

from __future__ import annotations

from lifelink import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lifelink.plugins.outputs.console import Console


def _state(console: Console) -> str:
    alert = console.latest("alert")
    if not alert:
        raise Fault("no plugin raises alarms: type start alert")
    return alert.state


def do_test(console: Console, arguments: list[str], say: Callable[[str], None]) -> None:
    if " ".join(arguments).lower() != "alarm":
        raise Fault("type test alarm")
    _state(console)
    console.publish("request", action="test")
    say("test alarm requested: ack ends it")


def do_ack(console: Console, arguments: list[str], say: Callable[[str], None]) -> None:
    if _state(console) not in ("pending", "alarm"):
        raise Fault("there is no alarm")
    console.publish("request", action="acknowledge")
    say("ok")
