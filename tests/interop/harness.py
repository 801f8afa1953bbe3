"""Processes on loopback, and waiting for them."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import studies
from pygnmi.client import gNMIclient

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT / "target/tools/bin"
LIGHTPATH = Path(os.environ.get("LIGHTPATH", ROOT / "target/debug/lightpath"))
# The real gnmic where $GNMIC names one.
GNMIC = [os.environ["GNMIC"]] if "GNMIC" in os.environ else [sys.executable, ROOT / "tests/interop/gnmic_stand_in.py"]
LIVE_GSNR = "/te/lsps/lsp/lsp-actual-route-information/wdm-path-state/gsnr"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done.stdout


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def until(holds, seconds=60):
    """For other tools' state, which can only be polled."""
    deadline = time.monotonic() + seconds
    cause = None
    while time.monotonic() < deadline:
        try:
            if result := holds():
                return result
        except Exception as error:
            cause = error
        time.sleep(0.05)
    raise TimeoutError from cause


def fetch(url, **options):
    with urllib.request.urlopen(url, timeout=10, **options) as reply:
        return reply.read().decode()


def line_with(process, *parts):
    seen = []
    for line in process.stdout:
        if all(part in line for part in parts):
            return line
        seen.append(line)
    raise AssertionError(f"no line has {parts}: {seen[-5:]}")


def study(name, network="network.json"):
    folder = studies.folder_of(name)
    return [folder / network, "-e", folder / "equipment.json"]


def tunnel(source, destination, **more):
    return {"source": {"node-id": source}, "destination": {"node-id": destination}, **more}


def issue_certificate(folder, name="tls"):
    """Self-signed by way of an authority, since rustls takes no authority as a leaf."""
    folder.mkdir(exist_ok=True)
    new = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    run(*new, "-subj", "/CN=authority", "-keyout", "ca.key", "-out", "ca.crt", cwd=folder)
    leaf = ["-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost", "-addext", "basicConstraints=CA:FALSE"]
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-keyout", "tls.key", "-out", "tls.crt"]
    run(*new, "-subj", f"/CN={name}", *leaf, *signed, cwd=folder)
    return [folder / file for file in ["ca.crt", "tls.crt", "tls.key"]]


class Server:
    def __init__(self, process):
        self.process = process
        self.address = line_with(process, "gNMI").split()[-1]
        self.web = line_with(process, "web view").split()[-1]

    def client(self, **options):
        host, port = self.address.split(":")
        large = [("grpc.max_receive_message_length", -1)]
        return gNMIclient(target=(host, port), grpc_options=large, **(options or {"insecure": True}))

    def gnmic(self, *arguments):
        return [*GNMIC, "-a", self.address, "--insecure", *arguments]

    def update(self, path, value):
        with self.client() as client:
            client.set(update=[(path, value)], encoding="json_ietf")

    def read(self, path, **options):
        with self.client() as client:
            return client.get(path=[path], encoding="json_ietf", **options)["notification"][0]["update"][0]["val"]

    def load(self, *files):
        self.update("/", json.loads(run(LIGHTPATH, "import", *files)))
        return self
