// As much of Web Bluetooth as the page uses, with its rule of one operation at a time.
const uuid = (number) => `4c4c000${number}-7d2b-4c59-9f0e-6c6966656c6b`;
const device = Object.assign(new EventTarget(), { name: "<b>LifeLink</b>" });
let busy = false;

async function operation(result) {
  if (busy) throw new Error("GATT operation already in progress.");
  busy = true;
  await new Promise((resolve) => setTimeout(resolve, 1));
  busy = false;
  return result();
}

const data = { startNotifications: () => operation(() => (data.subscribed = true)) };
const characteristics = {
  [uuid(2)]: { readValue: () => operation(() => new DataView(Uint8Array.of(1).buffer)) },
  [uuid(3)]: { readValue: () => operation(() => {}), startNotifications: () => operation(() => {}) },
  [uuid(4)]: data,
  [uuid(5)]: { writeValueWithResponse: (bytes) => operation(() => fake.written.push(bytes.join())) },
};
const service = { getCharacteristic: async (wanted) => characteristics[wanted] };
device.gatt = {
  connect: async () => (fake.connections++, device.gatt),
  disconnect() {},
  getPrimaryService: async (wanted) => (wanted === uuid(1) ? service : null),
};

window.fake = {
  written: [],
  connections: 0,
  notify(bytes) {
    const value = new DataView(Uint8Array.from(bytes).buffer);
    if (data.subscribed) data.oncharacteristicvaluechanged({ target: { value } });
  },
  drop: () => device.dispatchEvent(new Event("gattserverdisconnected")),
};
Object.defineProperty(navigator, "bluetooth", { value: { requestDevice: async () => device } });
