// The service worker: keeps one whole version of the site, so that it works with no network.
//
// A new version waits until no page of the old one is running. The workers load on demand, and must
// come from the same build as the page that starts them.

/**
 * Each file with its digest. scripts/build fills this in; a build without it keeps nothing.
 * @type {Record<string, string>}
 */
const FILES = {};
const VERSION = "";

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const scope = worker.registration.scope;
// Several copies of the site may share one origin.
const PREFIX = `modloupe ${scope} `;
const CACHE = PREFIX + VERSION;

async function install() {
  if (!VERSION) return worker.skipWaiting();
  // The digests refuse a site that is half deployed.
  const requests = Object.entries(FILES).map(([path, integrity]) => new Request(path, { integrity, cache: "no-cache" }));
  await (await caches.open(CACHE)).addAll(requests);
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(older.map((name) => caches.delete(name)));
  await (VERSION ? worker.clients.claim() : worker.registration.unregister());
}

/** @param {Request} request */
async function answer(request) {
  const address = request.url.replace(/\/index\.html(?=$|[?#])/, "/");
  return (await caches.match(address, { cacheName: CACHE, ignoreSearch: true, ignoreVary: true })) ?? fetch(request);
}

/**
 * A page that is just starting asks a waiting version to take over. It does if that page is alone.
 * @param {MessagePort | undefined} reply
 */
async function takeOver(reply) {
  const pages = await worker.clients.matchAll({ includeUncontrolled: true });
  const alone = pages.filter((page) => page.url.startsWith(scope)).length <= 1;
  reply?.postMessage(alone);
  if (alone) await worker.skipWaiting();
}

worker.addEventListener("install", (event) => event.waitUntil(install()));
worker.addEventListener("activate", (event) => event.waitUntil(activate()));
worker.addEventListener("message", (event) => event.waitUntil(takeOver(event.ports[0])));
worker.addEventListener("fetch", (event) => {
  if (event.request.method === "GET") event.respondWith(answer(event.request));
});
