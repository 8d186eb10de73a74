// The two ways to a device. Each calls `receive` with a packet's bytes, and `lose` with a reason.
"use strict";

class BluetoothLink {
  constructor({ receive, lose, name }) {
    Object.assign(this, { receive, lose, name, credit: 0, writes: Promise.resolve() });
    setInterval(() => this.grant(), 1500); // in case a packet, and so its credit, was lost
  }

  async choose() {
    const chosen = await navigator.bluetooth.requestDevice({
      filters: [{ services: [UUIDS.service] }, { namePrefix: "LifeLink" }],
      optionalServices: [UUIDS.service],
    });
    const previous = this.device;
    this.device = chosen;
    previous?.gatt.disconnect();
    this.name(chosen.name ?? "");
    if (chosen !== previous) this.keepConnected(chosen);
  }

  async keepConnected(device) {
    while (this.device === device) {
      const gone = new Promise((resolve) =>
        device.addEventListener("gattserverdisconnected", resolve, { once: true }),
      );
      try {
        await this.connect(device);
        await gone;
        this.lose("the device has disconnected");
      } catch (error) {
        this.lose(error.message);
        device.gatt.disconnect();
      }
      this.control = null;
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }

  async connect(device) {
    const service = await (await device.gatt.connect()).getPrimaryService(UUIDS.service);
    const get = (name) => service.getCharacteristic(UUIDS[name]);
    const version = (await (await get("version")).readValue()).getUint8(0);
    if (version !== 1) throw new Error(`the device speaks protocol ${version}: get a newer page`);
    await (await get("alert")).readValue(); // a protected read makes the system pair
    for (const name of ["alert", "data"]) {
      const characteristic = await get(name);
      characteristic.oncharacteristicvaluechanged = ({ target: { value } }) => {
        this.receive(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
        if (name === "data" && --this.credit <= 0) this.grant();
      };
      await characteristic.startNotifications();
    }
    this.control = await get("control");
    this.grant();
  }

  grant() {
    if (!this.control) return;
    this.credit = CREDIT;
    this.write(askForMore()).catch(() => {}); // silence then shows as a lost link
  }

  // One at a time, as Web Bluetooth demands.
  write(bytes) {
    const send = () => {
      if (!this.control) throw new Error("there is no link");
      return this.control.writeValueWithResponse(bytes);
    };
    return (this.writes = this.writes.then(send, send));
  }
}

class SimulatorLink {
  constructor({ receive, lose, name, light }) {
    name("Virtual board");
    const events = new EventSource("events");
    events.onerror = () => lose("the simulator has stopped");
    events.onmessage = ({ data }) => {
      const { packet, led, gone } = JSON.parse(data);
      if (packet) receive(Uint8Array.from(packet.match(/../g), (pair) => parseInt(pair, 16)));
      if (led) light(led);
      if (gone) lose("the device has disconnected");
    };
  }

  async post(path) {
    const response = await fetch(path, { method: "POST" });
    if (!response.ok) throw new Error(response.statusText);
  }

  write(bytes) {
    return this.post(`control/${Array.from(bytes, (b) => b.toString(16).padStart(2, "0")).join("")}`);
  }
}
