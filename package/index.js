import init from "./decoder.js";

const address = new URL("./decoder_bg.wasm", import.meta.url);
// Node cannot fetch a file. The name is in a variable to keep bundlers for the browser away from it.
const FILES = "node:fs/promises";
const wasm = address.protocol === "file:" ? await (await import(FILES)).readFile(address) : address;
await init({ module_or_path: wasm });

export { analyze, decode } from "./decoder.js";
