// The LifeLink service's packets; docs/ble.md describes them.
"use strict";

const UUIDS = Object.fromEntries(
  ["service", "version", "alert", "data", "control"].map((name, index) => [
    name,
    `4c4c000${index + 1}-7d2b-4c59-9f0e-6c6966656c6b`,
  ]),
);
const CREDIT = 4;
const askForMore = () => Uint8Array.of(0x4c, 1, CREDIT, 0);
const acknowledgement = (id) => Uint8Array.of(0x4c, 2, id & 0xff, id >> 8);

// Throws a RangeError for a packet that is too short; gives null for a kind that is not shown.
function decode(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const u8 = (at) => view.getUint8(at);
  const u16 = (at) => view.getUint16(at, true);
  const u32 = (at) => view.getUint32(at, true);
  const value = (raw, none, scale = 1) => (raw === none ? null : raw / scale);
  const place = (at) => ({
    lat: value(view.getInt32(at, true), 0x3fffffff, 1e6),
    lon: value(view.getInt32(at + 4, true), 0x3fffffff, 1e6),
    age: value(u16(at + 8), 0xffff),
  });
  const kinds = [
    () => ({
      stream: "alert",
      state: ["idle", "pending", "cancelled", "alarm", "acknowledged"][u8(1)] ?? "alarm",
      cause: ["Fall", "SOS", "Test", "Pulse limit", "SpO2 limit"][u8(2)] ?? "Alert",
      id: u16(3),
      seconds: u16(5),
      bpm: value(u8(7), 255),
      ...place(9),
    }),
    () => ({
      stream: "vitals",
      bpm: value(u16(1), 0xffff, 10),
      spo2: value(u16(3), 0xffff, 10),
      confidence: u8(5),
      contact: Boolean(u8(6)),
    }),
    () => ({
      stream: "movement",
      state: ["No symptoms", "Tremor", "Dyskinesia", "Freezing of gait"][u8(1)] ?? "Unknown",
      hz: u8(1) ? value(u8(2), 255, 10) : null,
      seconds: { tremor: u32(5), dyskinesia: u32(9), freezing: u32(13) },
      episodes: u16(17),
    }),
    () => ({ stream: "position", fix: Boolean(u8(1)), ...place(4) }),
    () => ({
      stream: "battery",
      percent: value(u8(1), 255),
      low: Boolean(u8(2)),
      volts: value(u16(3), 0xffff, 1000),
    }),
    () => ({
      stream: "health",
      state: ["ok", "fault", "blind", "stopped", "starting"][u8(3)] ?? "fault",
      plugin: new TextDecoder().decode(bytes.subarray(4)),
    }),
    () => ({
      stream: "sound",
      first: u8(1),
      binHz: u16(2) / 1000,
      levels: Array.from(bytes.subarray(4), (byte) => -byte / 2),
    }),
  ];
  return kinds[u8(0)]?.() ?? null;
}
