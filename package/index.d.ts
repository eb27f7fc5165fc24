/**
 * Finds the Modbus traffic in a log, a hex dump, a pcap or pcapng capture, or raw bytes.
 * Faulty frames are rows with findings.
 *
 * @throws {@link ModloupeError} if the input holds no Modbus, or an option or a map is not valid.
 */
export function decode(input: string | Uint8Array | ArrayBuffer, options?: Options): Row[];

/** As {@link decode}, and also says what was left out. */
export function analyze(input: string | Uint8Array | ArrayBuffer, options?: Options): Analysis;

/** Later releases may add keys. */
export interface Analysis {
  rows: Row[];
  /** Sentences about parts of the input that were cut off, lost or skipped. */
  remarks: string[];
}

export interface ModloupeError extends Error {
  /**
   * One of "no-modbus", "too-large", "out-of-memory", "damaged-capture", "newer-capture", "unknown-map",
   * "invalid-map" and "invalid-argument". Later releases may add kinds.
   */
  kind: string;
}

export interface Options {
  /** Detected by default. */
  framing?: "auto" | Framing;
  /** The map of every unit that has none of its own. */
  map?: MapSource;
  /** Maps by unit id, on every bus. */
  unitMaps?: Record<number, MapSource>;
  /** Maps by bus and then by unit id. They come before the others. */
  deviceMaps?: Record<string, Record<number, MapSource>>;
  /** Adds `fields` to the rows. */
  fields?: boolean;
  /** Adds `registers` and `bits` to the rows. They need no map. */
  raw?: boolean;
}

/** A bundled map's id, such as "owen-pvt110", or a map in Modloupe's TOML format. */
export type MapSource = string | { toml: string };

export type Framing = "rtu" | "ascii" | "tcp";

/** Keys that don't apply are left out. Later releases may add keys. */
export interface Row {
  /** From 0, in wire order. */
  index: number;
  kind: "frame" | "echo" | "fragment" | "noise";
  /** Upper case, unspaced. For ASCII framing, the decoded bytes with the LRC. */
  hex: string;
  framing?: Framing;
  direction?: "request" | "response";
  checksum?: "ok" | "bad" | "none";
  /** Seconds, where the source has times. */
  time?: number;
  /** The device's IP address, in a packet capture. */
  host?: string;
  /** Such as "192.0.2.7:502" or "COM3", or "default" where the input names none. Every row has it. */
  bus?: string;
  /** The Modbus/TCP transaction id. */
  transaction?: number;
  unit?: number;
  /** Without the exception bit. */
  function?: number;
  exception?: number;
  /** The first wire address. A read reply takes it, and the quantity, from its request. */
  address?: number;
  quantity?: number;
  /** On a reply: the index of its request. */
  request?: number;
  /** On a reply: seconds since its request. */
  response_time?: number;
  values?: Value[];
  findings?: Finding[];
  /** With the option `fields`. Together they cover each byte once. */
  fields?: Field[];
  /** With the option `raw`: what the row reads or writes, unless a checksum or the pairing leaves it in doubt. */
  registers?: RawValue<number>[];
  /** The same for coils and discrete inputs. */
  bits?: RawValue<boolean>[];
}

export interface Field {
  /** Offsets of bytes, so twice these in `hex`. The end is not included. */
  start: number;
  end: number;
  /** As the page shows them. The wording may change between releases. */
  name: string;
  text: string;
  /** For data: the wire address of the register, or of the byte's first bit. */
  address?: number;
}

export interface RawValue<T> {
  address: number;
  value: T;
}

export interface Value {
  /** Where the value starts. */
  address: number;
  name: string;
  /** A bigint from 2^53 on. Left out where the device sent "no value" or the scale is not known. */
  value?: number | bigint | string;
  unit?: string;
  /** As the page shows it. */
  text: string;
  /** What the value's own status register says, if it has one. */
  quality?: "good" | "uncertain" | "bad";
}

export interface Finding {
  code: string;
  severity: "error" | "warning" | "info";
  message: string;
  /** A request to send instead, in hex. */
  correction?: string;
}
