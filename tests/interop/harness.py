"""Processes on loopback, and waiting for them."""

import functools
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from pathlib import Path

import grpc
import studies
from pygnmi.client import gNMIclient
from pygnmi.create_gnmi_path import gnmi_path_generator as path_of
from pygnmi.spec.v080 import gnmi_pb2, gnmi_pb2_grpc

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT / "target/tools/bin"
LIGHTPATH = Path(os.environ.get("LIGHTPATH", ROOT / "target/debug/lightpath"))
# Tables and data that are not in this repository.
REFERENCE = Path(os.environ.get("REFERENCE", ROOT.parent / "shared"))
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


def prometheus(start, folder, job):
    """Starts one that scrapes this job. Returns a function that answers its queries."""
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    address = free_address()
    flags = [
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/series",
        f"--web.listen-address={address}",
    ]
    start("prometheus", *flags, stderr=subprocess.DEVNULL)

    def query(text):
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': text})}"
        return json.loads(fetch(url))["data"]["result"]

    return query


def study(name, network="network.json"):
    folder = studies.folder_of(name)
    return [folder / network, "-e", folder / "equipment.json"]


def tunnel(source, destination, **more):
    return {"source": {"node-id": source}, "destination": {"node-id": destination}, **more}


def updating(path, value):
    typed = gnmi_pb2.TypedValue(json_ietf_val=json.dumps(value).encode())
    return gnmi_pb2.SetRequest(update=[gnmi_pb2.Update(path=path_of(path), val=typed)])


def assert_no_slot_is_given_twice(te):
    taken = []
    for lsp in te["lsps"]["lsp"]:
        for link, hop in itertools.pairwise(lsp["lsp-actual-route-information"]["lsp-actual-route-information"]):
            label = hop.get("label-hop", {}).get("te-label", {})
            if slot := {name.split(":")[-1]: value for name, value in label.items()}:
                slices = range(slot["flexi-n"] - slot["flexi-m"], slot["flexi-n"] + slot["flexi-m"])
                taken += [(str(link["unnumbered-link-hop"]), at) for at in slices]
    assert len(taken) == len(set(taken)) > 0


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

    @functools.cached_property
    def stub(self):
        """One connection for many calls."""
        options = [("grpc.max_receive_message_length", -1), ("grpc.use_local_subchannel_pool", 1)]
        return gnmi_pb2_grpc.gNMIStub(grpc.insecure_channel(self.address, options))

    def metric(self, series):
        """`None` if there is no such series. It is named without its `lightpath_`."""
        values = dict(line.rsplit(" ", 1) for line in fetch(f"{self.web}metrics").splitlines())
        value = values.get(f"lightpath_{series}")
        return value and float(value)

    def pause(self):
        """Returns once every thread has stopped. They may still answer when the signal is sent."""
        self.process.send_signal(signal.SIGSTOP)
        _, status = os.waitpid(self.process.pid, os.WUNTRACED)
        assert os.WIFSTOPPED(status)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def replaced_by(self, serve):
        self.process.kill()
        self.process.wait()
        return serve()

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
