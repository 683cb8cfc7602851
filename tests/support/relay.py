"""A loopback relay in front of a service, whose connections a test can cut."""

import socket
import threading
from contextlib import suppress


class Relay:
    """While `down`, it closes each new connection at once. While `swallowing`, it drops what the service sends."""

    def __init__(self, port):
        self.port, self.down, self.swallowing = port, False, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._open, self._closing = [], False
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def cut(self):
        self.down = True
        while self._open:
            with self._open.pop() as each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.down = self.swallowing = False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._listener.close()
        self.cut()

    def _accept(self):
        while not self._closing:
            with suppress(OSError):
                near, _ = self._listener.accept()
                if self.down:
                    near.close()
                    continue
                self._open.append(near)
                self._open.append(far := socket.create_connection(("127.0.0.1", self.port)))
                for route in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._carry, args=route, daemon=True).start()

    def _carry(self, source, target, from_service):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if not (from_service and self.swallowing):
                    target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
