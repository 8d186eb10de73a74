"""Scripts the virtual board's own central."""

from lifelink_host.client import protocol
from lifelink_host.signals import motion, pulse, surroundings
from support import QMI_BOARD, simulate

PORTS = ["feather_bluefruit_sense", QMI_BOARD]
EVERYTHING = "imu,max30102,gps,microphone,battery,fall,vitals,parkinson,sound,alert,ble"


def standard(number):
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


def wearer(settings=None, enabled=EVERYTHING, **options):
    sim = simulate(enabled, settings, **options)
    sim.world.play(0, {**pulse.finger(72, 97), **surroundings.tone(200), **motion.standing()})
    sim.world.feeds["gps"] = surroundings.stroll()
    return sim


def connect(sim, at, *uuids, pair=True, mtu=23, interval_ms=30):
    sim.at(at, "ble", "connect", mtu, interval_ms)
    if pair:
        sim.at(at, "ble", "pair")
    for uuid in uuids:
        sim.at(at, "ble", "subscribe", uuid)


def follow(sim, start, end, **options):
    """Connect as a LifeLink client that gives credit four times a second."""
    connect(sim, start, protocol.ALERT, protocol.DATA, **options)
    for quarter in range(int(4 * start) + 1, int(4 * end)):
        sim.at(quarter / 4, "ble", "write", protocol.CONTROL, protocol.more().hex())


def radio(log, what):
    return [event for event in log.of("ble") if event["what"] == what]


def notified(log, uuid):
    return [bytes.fromhex(e["data"]) for e in radio(log, "notify") if e["uuid"] == uuid.lower()]


def decoded(log, uuid=protocol.DATA):
    decoder = protocol.Decoder()
    return [message for message in map(decoder.decode, notified(log, uuid)) if message]
