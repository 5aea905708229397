"""A loopback server that stands between a client and the service, and misbehaves to order."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def relay(service, faults):
    """Yields its URL and the (time, path, body) of each request.

    `faults(path)` says what to do with a request: None passes it on, "lose reply" passes it on and
    hangs up, "hang" never answers, and (status, headers, body) answers in the service's place.
    """
    seen, closing = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def handle_any(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            seen.append((time.monotonic(), self.path, body))
            fault = faults(self.path)
            if fault == "hang":
                closing.wait()
                return
            if not isinstance(fault, tuple):
                reply = service.http.request(self.command, self.path, content=body)
                if fault == "lose reply":
                    return
                fault = (reply.status_code, {}, reply.content)
            status, headers, content = fault
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(content)}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_PUT = do_POST = do_DELETE = handle_any  # noqa: N815

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            closing.set()
            server.shutdown()
            thread.join()


def in_turn(*faults):
    waiting = iter(faults)
    return lambda _: next(waiting, None)
