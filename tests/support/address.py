"""A loopback address that can move between servers, as a failover's DNS name does."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as far:
            other = {far: self.request, self.request: far}
            while True:
                for end in select.select(list(other), [], [])[0]:
                    if not (data := end.recv(65536)):
                        return
                    other[end].sendall(data)


@contextmanager
def movable_address(target_port):
    """Set `target` to move it. Connections already made stay where they are."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Forwarder) as address:
        address.daemon_threads = True
        address.target, address.port = target_port, address.server_address[1]
        thread = threading.Thread(target=address.serve_forever, args=[0.02])
        thread.start()
        try:
            yield address
        finally:
            address.shutdown()
            thread.join()
