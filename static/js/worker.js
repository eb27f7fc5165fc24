// Starts the binary that the worker is named after. A string posted to the page means "this worker
// is dead, and here is why": see src/web/link/mod.rs.

/** @param {unknown} reason */
function die(reason) {
  self.postMessage(String(reason));
}

async function start() {
  const [binary] = self.name.split(":");
  importScripts(`./${binary}.js`);
  await wasm_bindgen({ module_or_path: `./${binary}_bg.wasm` });
}

self.addEventListener("unhandledrejection", (event) => die(event.reason));
start().catch((error) => die(`its program failed to load (${error})`));
