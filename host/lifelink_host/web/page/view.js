// Shows what the device says. Its text is only ever set as text, never as markup.
"use strict";

const STALE_MS = { vitals: 6000, movement: 6000, position: 6000, battery: 6000, health: 8000, sound: 15000 };
const SILENCE_MS = 5000;
const TREND_MS = 300000;

const $ = (id) => document.getElementById(id);
const show = (id, text) => void ($(id).textContent = text);
const rounded = (value) => (value === null ? "--" : value.toFixed(0));

const heard = {};
const health = new Map();
const levels = Array(62).fill(-127);
const readings = [];
let lastPacket = -Infinity;
let linkProblem = null;
let notice = "";
let lowBattery = false;
let latestAlert = null;

function showMap(id, { lat, lon }) {
  $(id).hidden = lat === null;
  if (lat !== null) $(id).href = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=17/${lat}/${lon}`;
}

// A missing value breaks the line: nothing is drawn that was not measured.
function drawTrend(field, leastSpan) {
  const values = readings.map((point) => point[field]).filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(leastSpan, high - low);
  const shown = Math.max(60000, readings.at(-1).at - readings[0].at);
  const steps = readings.map(({ at, [field]: value }, index) => {
    if (value === null) return "";
    const before = readings[index - 1];
    const joined = before && before[field] !== null && at - before.at < SILENCE_MS;
    const point = `${(300 * (at - readings[0].at)) / shown} ${25 - (44 * (value - (low + high) / 2)) / span}`;
    return joined ? `L${point}` : `M${point}h0`;
  });
  $(`${field}-trend`).setAttribute("d", steps.join(""));
}

const painters = {
  alert(message) {
    latestAlert = { ...message, at: Date.now() };
  },
  vitals({ bpm, spo2, confidence, contact }) {
    readings.push({ at: Date.now(), bpm, spo2 });
    while (Date.now() - readings[0].at > TREND_MS) readings.shift();
    show("bpm", rounded(bpm));
    show("spo2", rounded(spo2));
    show("confidence", !contact ? "No contact" : bpm === null ? "No trusted reading" : `Confidence ${confidence} %`);
    drawTrend("bpm", 20);
    drawTrend("spo2", 6);
  },
  movement({ state, hz, seconds, episodes }) {
    show("movement", hz === null ? state : `${state}, ${hz.toFixed(1)} Hz`);
    const minutes = Object.entries(seconds).map(([kind, s]) => `${kind} ${(s / 60).toFixed(1)} min`);
    show("day", `Today: ${minutes.join(", ")}; episodes: ${episodes}`);
  },
  position(message) {
    const { lat, lon, fix, age } = message;
    show("place", lat === null ? "No position yet" : `${lat.toFixed(6)}, ${lon.toFixed(6)}`);
    show("fix", fix ? "Live fix." : lat === null ? "" : `NO FIX: last known ${age} s ago.`);
    showMap("map", message);
  },
  battery({ percent, low, volts }) {
    lowBattery = low;
    show("battery", `${rounded(percent)} %${low ? ", low" : ""}`);
    show("volts", volts === null ? "No cell" : `${volts.toFixed(2)} V`);
  },
  health({ plugin, state }) {
    health.set(plugin, state);
    const chips = [...health].sort().map(([name, each]) =>
      Object.assign(document.createElement("li"), {
        textContent: `${name}: ${each}`,
        className: each === "ok" ? "" : "unwell",
      }),
    );
    $("health").replaceChildren(...chips);
  },
  sound({ first, binHz, levels: part }) {
    levels.splice(first, part.length, ...part);
    levels.length = 62;
    $("spectrum").setAttribute("d", levels.map((db, bin) => `M${bin} 90V${Math.min(89, -db)}h0.8V90z`).join(""));
    const loudest = Math.max(...levels.slice(1));
    const peak = `Peak ${(levels.indexOf(loudest, 1) * binHz).toFixed(0)} Hz at ${loudest.toFixed(0)} dB`;
    show("sound", `${loudest < -70 ? "Quiet" : peak}. 0 to ${(62 * binHz).toFixed(0)} Hz.`);
  },
};

function receive(bytes) {
  let message;
  try {
    message = decode(bytes);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    notice = "The device sent a damaged packet";
  }
  lastPacket = Date.now();
  linkProblem = null;
  if (message) {
    heard[message.stream] = lastPacket;
    painters[message.stream](message);
  }
  refresh();
}

function lose(reason) {
  linkProblem = reason;
  refresh();
}

function refresh() {
  const now = Date.now();
  const never = lastPacket === -Infinity;
  const problem = linkProblem ?? (now - lastPacket > SILENCE_MS ? (never ? "not connected yet" : "the device is silent") : null);
  $("link").hidden = !problem;
  show("link", problem ? `${never ? "NO LINK" : "LINK LOST"}: ${problem}. No alarm can arrive.` : "");
  for (const card of document.querySelectorAll("[data-stream]")) {
    const { stream } = card.dataset;
    if (!(stream in heard)) card.dataset.age = "none";
    else if (problem || now - heard[stream] > STALE_MS[stream]) card.dataset.age = "stale";
    else delete card.dataset.age;
  }
  const unwell = [...health].filter(([, state]) => state !== "ok").map(([name, state]) => `${name}: ${state}`);
  const troubles = [...unwell, lowBattery && "battery low", notice].filter(Boolean);
  $("trouble").hidden = !troubles.length;
  show("trouble", troubles.join(", "));
  refreshAlarm(now, problem);
}

// It stays up without a link: only the device can say that an alarm is over.
function refreshAlarm(now, problem) {
  const open = latestAlert?.state === "pending" || latestAlert?.state === "alarm";
  const opening = open && $("alarm").hidden;
  $("alarm").hidden = !open;
  document.querySelector("main").inert = open;
  document.title = open ? "ALARM: LifeLink" : problem ? "No link: LifeLink" : "LifeLink";
  if (!open) return;
  const left = latestAlert.seconds - Math.floor((now - latestAlert.at) / 1000);
  const pending = latestAlert.state === "pending" && left > 0;
  $("alarm").classList.toggle("pending", pending);
  show("alarm-title", pending ? `${latestAlert.cause}: alarm in` : latestAlert.cause);
  show("countdown", pending ? `${left} s` : "ALARM");
  const place = latestAlert.lat === null ? "No position" : `Position from ${latestAlert.age} s ago`;
  show("alarm-details", `${latestAlert.bpm === null ? "No pulse reading" : `Pulse ${latestAlert.bpm} bpm`}. ${place}.`);
  showMap("alarm-map", latestAlert);
  show("acknowledge", pending ? "Cancel" : "Acknowledge");
  show("alarm-link", problem ? "LINK LOST: an answer cannot reach the device" : notice);
  if (opening) navigator.vibrate?.([600, 200, 600, 200, 600]);
}

async function attempt(work) {
  notice = "";
  try {
    await work();
  } catch (error) {
    notice = `That did not work: ${error.message}`;
  }
  refresh();
}

function light(colour) {
  const [red, green, blue] = colour.map((level) => Math.min(255, 29 * Math.sqrt(level)));
  $("led").style.background = `rgb(${red} ${green} ${blue})`;
}

const simulated = document.body.dataset.source === "simulator";
const hooks = { receive, lose, light, name: (text) => show("device", text) };
const link = simulated ? new SimulatorLink(hooks) : new BluetoothLink(hooks);
for (const id of ["simulator", "led", "alarm-press"]) $(id).hidden = !simulated;
$("connect").hidden = simulated || !navigator.bluetooth;
if (!simulated && !navigator.bluetooth) lose("this browser has no Web Bluetooth; use Chrome or Edge, over https or from a file");
$("connect").onclick = () => attempt(() => link.choose());
$("acknowledge").onclick = () => attempt(() => link.write(acknowledgement(latestAlert.id)));
for (const button of document.querySelectorAll("[data-do]")) {
  button.onclick = () => attempt(() => link.post(`do/${button.dataset.do}`));
}
setInterval(refresh, 500);
refresh();
