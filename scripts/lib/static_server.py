"""Serves a folder to this machine alone: static_server.py FOLDER [PORT]."""

import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

USUAL_PORT = 8080
ANY_PORT = 0


class Handler(SimpleHTTPRequestHandler):
    def end_headers(self) -> None:
        # File names stay the same from one build to the next.
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


def make_server(folder: Path, port: int = ANY_PORT) -> ThreadingHTTPServer:
    return ThreadingHTTPServer(("127.0.0.1", port), partial(Handler, directory=str(folder)))


def main(folder: str, port: str = "") -> None:
    try:
        server = make_server(Path(folder), int(port or USUAL_PORT))
    except (OSError, OverflowError, ValueError) as error:
        if port:
            sys.exit(f"error: cannot serve on port {port}: {error}")
        server = make_server(Path(folder))
    print(f"Modloupe is at http://127.0.0.1:{server.server_port}/ (Ctrl+C stops it)", flush=True)
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
