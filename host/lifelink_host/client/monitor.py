"""Keeps a link to the device for ever, and passes on what it says."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

from lifelink_host.client import protocol
from lifelink_host.client.link import Link, LinkError
from lifelink_host.client.protocol import Message
from lifelink_host.errors import UserError

_SILENCE_SECONDS = 6
Result = TypeVar("Result")


async def _within(work: Awaitable[Result], seconds: float) -> Result:
    # Not wait_for, which before Python 3.12 can swallow a cancellation.
    async with asyncio.timeout(seconds):
        return await work


class Monitor:
    """Listeners get each decoded message, and `link` messages when it comes or goes."""

    def __init__(self, link: Link, second: float = 1.0) -> None:
        """`second` is how long the device's second is, for a simulator that runs fast."""
        self._link = link
        self._second = second
        self._commands: list[bytes] = []
        self._alert: Message | None = None
        self._connected: bool | None = None
        self.listeners: list[Callable[[Message], None]] = []

    def acknowledge(self) -> None:
        """Answer the alert that is showing now; it is sent again after a reconnection."""
        if self._alert and self._alert["state"] in ("pending", "alarm"):
            self._commands.append(protocol.acknowledge(self._alert["id"]))

    def ask_for_journal(self) -> None:
        self._commands.append(protocol.journal())

    def _tell(self, message: Message) -> None:
        if message["stream"] == "alert":
            self._alert = message
        for listener in self.listeners:
            listener(message)

    def _set_link(self, connected: bool, detail: str) -> None:
        if connected != self._connected:
            self._connected = connected
            self._tell({"stream": "link", "connected": connected, "detail": detail})

    async def run(self) -> None:
        while True:
            try:
                await self._session()
            except (LinkError, TimeoutError) as error:
                self._set_link(False, str(error) or "the device does not answer")
            finally:
                await self._link.close()
            await asyncio.sleep(self._second)

    async def _session(self) -> None:
        inbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        name, uuids = await _within(self._link.connect(lambda: inbox.put_nowait(None)), 60)
        if protocol.DATA in uuids and name != protocol.ARS_VIVENDI_NAME:
            await self._follow_lifelink(name, inbox)
        elif uuids:
            await self._follow_ars_vivendi(name, uuids[0])
        raise LinkError(f"{name} offers no service")

    async def _follow_lifelink(self, name: str, inbox: asyncio.Queue[bytes | None]) -> None:
        link, decoder = self._link, protocol.Decoder()
        version = await link.read(protocol.VERSION)
        if version[:1] != b"\x01":
            raise UserError(f"{name} speaks protocol {version.hex()}: upgrade lifelink")
        await link.subscribe(protocol.ALERT, lambda data: inbox.put_nowait(b"A" + data))
        await link.subscribe(protocol.DATA, lambda data: inbox.put_nowait(b"D" + data))
        credit = quiet = 0
        while True:
            while self._commands:
                await _within(link.write(protocol.CONTROL, self._commands[0]), 10)
                self._commands.pop(0)
            if credit <= 0:
                await _within(link.write(protocol.CONTROL, protocol.more()), 10)
                credit = protocol.CREDIT
            try:
                packet = await _within(inbox.get(), 1.5 * self._second)
            except TimeoutError:
                credit, quiet = 0, quiet + 1
                if quiet * 1.5 * max(self._second, 0.2) >= _SILENCE_SECONDS:
                    raise LinkError(f"{name} has gone silent") from None
                continue
            if packet is None:
                raise LinkError(f"{name} has disconnected")
            quiet, credit = 0, credit - packet.startswith(b"D")
            self._set_link(True, name)
            with self._damage_reported():
                if message := len(packet) > 1 and decoder.decode(packet[1:]):
                    self._tell(message)

    async def _follow_ars_vivendi(self, name: str, uuid: str) -> None:
        while True:
            frame = await _within(self._link.read(uuid), _SILENCE_SECONDS)
            self._set_link(True, name)
            with self._damage_reported():
                for message in protocol.decode_ars_vivendi(frame):
                    self._tell(message)
            await asyncio.sleep(self._second)

    @contextlib.contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self._tell({"stream": "warning", "text": f"ignored {error}"})
