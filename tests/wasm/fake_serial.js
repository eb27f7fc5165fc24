// A stand-in for `navigator.serial`, for what a pseudo-terminal cannot do: line errors, unplugging and
// refusing to open. Like Chromium, it makes a new port object each time an adapter is plugged in.

class FakePort {
  /** @param {FakeSerial} serial @param {string} name */
  constructor(serial, name) {
    this.serial = serial;
    this.name = name;
    this.isOpen = false;
    this.stream = null;
    this.controller = null;
    this.writable = null;
    this.signals = {};
  }

  getInfo() {
    return { usbVendorId: 0x0403, usbProductId: this.name.startsWith("twin") ? 1 : 2 };
  }

  async open() {
    if (this.serial.refusal) throw new DOMException("Refused.", this.serial.refusal);
    this.isOpen = true;
    this.signals = { requestToSend: true, dataTerminalReady: true };
    this.serial.openings.push(this.signals);
    this.writable = new WritableStream({ write: (bytes) => this.take(bytes) });
  }

  /** @param {{requestToSend?: boolean, dataTerminalReady?: boolean}} signals */
  async setSignals(signals) {
    if (this.serial.stuckSignal in signals) throw new DOMException("Failed.", "NetworkError");
    Object.assign(this.signals, signals);
  }

  async close() {
    if (this.stream?.locked || this.writable?.locked) throw new TypeError("A stream is still locked.");
    this.isOpen = false;
    this.stream = null;
  }

  get readable() {
    if (!this.isOpen || !this.serial.ports.includes(this)) return null;
    this.stream ??= new ReadableStream({ start: (controller) => void (this.controller = controller) });
    return this.stream;
  }

  /** Unit 1 answers reads of one holding register with 7, and nothing else. @param {Uint8Array} bytes */
  take(bytes) {
    this.serial.written.push(`${this.name} ${bytes[1]}`);
    if (bytes[1] === 3 && this.readable) this.controller.enqueue(Uint8Array.of(1, 3, 2, 0, 7, 0xf9, 0x86));
  }

  /** @param {string} errorName */
  fail(errorName) {
    if (this.stream) this.controller.error(new DOMException("Failed.", errorName));
    this.stream = null;
  }
}

export class FakeSerial {
  /** @type {FakePort[]} */
  ports = [];
  /** Each write, as the port's name and the frame's function. @type {string[]} */
  written = [];
  /** The name of the error with which ports refuse to open. */
  refusal = "";
  /** The name of the control signal that ports refuse to set. */
  stuckSignal = "";
  /** The control signals of each opening of a port, as they were last. @type {object[]} */
  openings = [];
  /** Whether an adapter that is plugged in again has its old port object, as in Firefox. */
  reusesPorts = false;
  /** @type {FakePort[]} */
  unplugged = [];

  async getPorts() {
    return [...this.ports];
  }

  /** Adapters whose names start with "twin" are of one make, and all others of another. @param {string} name */
  plug(name) {
    const old = this.reusesPorts ? this.unplugged.find((port) => port.name === name) : undefined;
    this.ports.push(old ?? new FakePort(this, name));
  }

  /** @param {string} name */
  unplug(name) {
    this.fail(name, "NetworkError");
    this.unplugged.push(...this.ports.filter((port) => port.name === name));
    this.ports = this.ports.filter((port) => port.name !== name);
  }

  /** @param {string} name @param {string} errorName */
  fail(name, errorName) {
    this.ports.find((port) => port.name === name)?.fail(errorName);
  }

  /** @param {string} name @param {Uint8Array} bytes */
  hear(name, bytes) {
    this.ports.find((port) => port.name === name)?.controller.enqueue(bytes);
  }

  /** For each opening of a port, the levels of RTS and DTR, such as "01". */
  signalLevels() {
    return this.openings.map((signals) => Object.values(signals).map(Number).join(""));
  }

  /** Whether anything has taken the means to write to any port. */
  hasWriter() {
    return this.ports.some((port) => port.writable?.locked);
  }
}
