// Starts the workers' binary. A string posted to the page means "this worker
// is dead, and here is why": see src/web/link/mod.rs.

/** @param {unknown} reason */
function die(reason) {
  self.postMessage(String(reason));
}

async function start() {
  importScripts("./workers.js");
  await wasm_bindgen({ module_or_path: "./workers_bg.wasm" });
}

self.addEventListener("unhandledrejection", (event) => die(event.reason));
start().catch((error) => die(`its program failed to load (${error})`));
