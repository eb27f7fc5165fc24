/**
 * Fetches the rest of a split program once the first part has had time to start. The function that
 * it returns is for a stub that is called sooner than that, and cannot wait.
 *
 * @param {string} file
 * @param {() => WebAssembly.Exports} firstPart
 */
// oxlint-disable-next-line no-unused-vars -- split-wasm puts this, and the call, into wasm-bindgen's script.
function restLoader(file, firstPart) {
  const HEAD_START_MS = 1500;
  const address = new URL(file, location.href);
  let linked = false;

  /** @param {WebAssembly.Module} rest */
  function link(rest) {
    linked ||= Boolean(new WebAssembly.Instance(rest, { first: firstPart() }));
  }

  async function fetchAhead() {
    if (!linked) link(await WebAssembly.compile(await (await fetch(address)).arrayBuffer()));
  }
  // If this fails, the stub that needs the rest tries again, and reports it.
  setTimeout(() => fetchAhead().catch(() => {}), HEAD_START_MS);

  return () => {
    try {
      const request = new XMLHttpRequest();
      request.open("GET", address, false);
      // A request that blocks may give only text. This encoding keeps each byte in a character's low half.
      request.overrideMimeType("text/plain; charset=x-user-defined");
      request.send();
      link(new WebAssembly.Module(Uint8Array.from(request.responseText, (character) => character.charCodeAt(0))));
    } catch (cause) {
      dispatchEvent(new CustomEvent("programmissing", { detail: `${file} is missing or damaged` }));
      throw new Error(`a part of its program, ${file}, failed to load`, { cause });
    }
  };
}
