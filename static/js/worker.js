// Starts the program that the page sends. A string posted to the page means that this worker has
// failed, and gives the reason: see src/web/messaging/mod.rs.

/** @param {unknown} reason */
function reportFailure(reason) {
  self.postMessage(String(reason));
}

/** @param {[string, WebAssembly.Module]} program The address of its bindings, and its compiled code. */
async function start([bindings, module]) {
  /** @type {{default: (options: {module_or_path: WebAssembly.Module}) => Promise<unknown>}} */
  const program = await import(bindings);
  await program.default({ module_or_path: module });
}

/** @param {Event} event The page's first message. */
function onProgram(event) {
  start(/** @type {MessageEvent} */ (event).data).catch((error) => reportFailure(`its program failed to load (${error})`));
}

self.addEventListener("unhandledrejection", (event) => reportFailure(event.reason));
self.addEventListener("message", onProgram, { once: true });
