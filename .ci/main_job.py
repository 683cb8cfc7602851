"""Run by a fresh install: serves the demo, and receives the page, cleaned EEG and a blink."""

import importlib.util
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx

from eegsieve import Client

assert importlib.util.find_spec("tensorflow") is None, "TensorFlow came with the service"

with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
url = f"http://127.0.0.1:{port}"
command = [Path(sys.executable).with_name("eegsieve"), "serve", "--port", str(port)]
service = subprocess.Popen(command, env=os.environ | {"EEGSIEVE_SOURCE_OPTIONS__SPEED": "4"})
try:
    for _ in range(600):
        with socket.socket() as knock:
            if knock.connect_ex(("127.0.0.1", port)) == 0:
                break
        time.sleep(0.1)
    assert "<html" in httpx.get(url, timeout=30, trust_env=False).text
    assert httpx.get(f"{url}/v1/status", trust_env=False).json()["method"] == "sieve"
    assert next(iter(Client(url).blocks())).data.shape[0] == 8
    assert next(iter(Client(url).events("blink")))["type"] == "blink"
finally:
    service.terminate()
    service.wait(30)
