// The page's side of offline.js. Browsers offer service workers only over HTTPS and on localhost.

const TIMEOUT_MS = 5000;
const IDLE_WORKER_EVERY_MS = 300;
const CHECK_EVERY_MS = 3_600_000;

/** Before the program starts: reloads into a version that is waiting, unless another tab is open. */
export async function startWaitingVersion() {
  const waiting = (await navigator.serviceWorker?.getRegistration("./"))?.waiting;
  if (!waiting || !navigator.serviceWorker.controller) return;
  const { port1, port2 } = new MessageChannel();
  const idleWorkers = setInterval(startIdleWorker, IDLE_WORKER_EVERY_MS);
  await new Promise((resolve) => {
    const giveUp = setTimeout(resolve, TIMEOUT_MS);
    port1.addEventListener("message", ({ data: takesOver }) => takesOver || resolve(undefined));
    port1.start();
    waiting.addEventListener("statechange", () => {
      clearTimeout(giveUp);
      clearInterval(idleWorkers);
      // Once the program runs it may hold a port, and then only the user may reload.
      if (document.getElementById("app")?.hasChildNodes()) announce();
      else location.reload();
    });
    waiting.postMessage(undefined, [port2]);
  });
  clearInterval(idleWorkers);
}

/** Chromium sometimes delays a change of version until the page next starts a worker. This one stays idle. */
function startIdleWorker() {
  const idle = new Worker("./worker.js", { type: "module" });
  setTimeout(() => idle.terminate(), TIMEOUT_MS);
}

/** After the program has started: keeps the site for offline use, and says when there is a newer one. */
export async function keepOffline() {
  const registration = await navigator.serviceWorker?.register("./offline.js");
  if (!registration) return;
  const announceIfWaiting = () => registration.waiting && registration.active && announce();
  const watch = () => registration.installing?.addEventListener("statechange", announceIfWaiting);
  registration.addEventListener("updatefound", watch);
  watch();
  announceIfWaiting();
  // The check fails while the computer is offline, which is not an error.
  setInterval(() => registration.update().catch(() => {}), CHECK_EVERY_MS);
}

function announce() {
  document.getElementById("update")?.removeAttribute("hidden");
}
