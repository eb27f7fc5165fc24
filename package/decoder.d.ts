// What index.js uses of the bindings that wasm-bindgen generates.

export default function init(options: { module_or_path: URL | BufferSource }): Promise<unknown>;
export { analyze, decode } from "./index.js";
