"""Real receivers of commands, on loopback."""

import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pythonosc.osc_message import OscMessage

from .service import PATIENCE_S


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.received.append({"path": self.path, "content_type": self.headers["Content-Type"], "body": body})
        self.server.answering.wait(PATIENCE_S)
        if self.server.status:
            self.send_response(self.server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_): ...


@contextmanager
def webhook_receiver(status=200):
    """Has `url` and `received`. It answers only while `answering` is set, and with `status=None` just hangs up."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.received, server.status, server.answering = [], status, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.answering.set()
            server.shutdown()


class OscReceiver(socket.socket):
    def __init__(self):
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.settimeout(PATIENCE_S)
        self.url = f"osc://127.0.0.1:{self.getsockname()[1]}"

    def next(self):
        message = OscMessage(self.recv(65536))
        return message.address, message.params
