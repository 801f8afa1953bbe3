"""Three replicas on a three-member etcd, with faults under load. FAULT_ROUNDS=5 is the long form."""

import itertools
import json
import os
import random
import signal
import subprocess
import threading
import time
from urllib.error import HTTPError

import pytest
from harness import LIGHTPATH, Server, fetch, free_address, issue_certificate, run, study, tunnel, until


class Etcd:
    def __init__(self, start, folder, size=3, scheme="http", flags=()):
        self.urls = [f"{scheme}://{free_address()}" for _ in range(size)]
        peers = [f"http://{free_address()}" for _ in range(size)]
        cluster = ",".join(f"m{at}={peer}" for at, peer in enumerate(peers))

        def member(at):
            settings = {"name": f"m{at}", "data-dir": folder / f"m{at}", "initial-cluster": cluster}
            settings |= {"listen-client-urls": self.urls[at], "advertise-client-urls": self.urls[at]}
            settings |= {"listen-peer-urls": peers[at], "initial-advertise-peer-urls": peers[at]}
            return start(
                "etcd", *(f"--{name}={value}" for name, value in settings.items()), *flags, stderr=subprocess.DEVNULL
            )

        self.member = member
        self.members = [member(at) for at in range(size)]
        self.flags = ["--etcd", ",".join(self.urls), "--etcd-lease", "2s"]

    def control(self, *arguments):
        return run("etcdctl", "--endpoints", ",".join(self.urls), *arguments)


@pytest.fixture
def etcd(start, tmp_path):
    return Etcd(start, tmp_path)


def ready(server: Server):
    until(lambda: fetch(f"{server.web}readyz"))
    return server


def leader_of(replicas):
    return until(lambda: next(each for each in replicas if "\nlightpath_leader 1" in fetch(f"{each.web}metrics")))


def test_faults_lose_no_set_and_give_no_slot_twice(etcd, serve):
    replicas = [ready(serve(*etcd.flags, "--no-object-metrics")) for _ in range(3)]
    replicas[0].load(*study("mesh"))
    acknowledged = []
    is_over = threading.Event()

    def write(at):
        for name in (f"{at}-{number}" for number in itertools.count()):
            if is_over.wait(0.05):
                return
            try:
                began = time.monotonic()
                replicas[at].update(f"/te/tunnels/tunnel[name={name}]", tunnel("roadm Brest_KLA", "roadm Rennes_STA"))
                acknowledged.append((name, began, time.monotonic()))
            except Exception:
                continue

    def outage(what):
        start = time.monotonic()
        first = until(lambda: min(end for _, began, end in acknowledged if began > start))
        print(f"{what}: Sets work again after {first - start:.1f} s")

    writers = [threading.Thread(target=write, args=[at]) for at in range(3)]
    for writer in writers:
        writer.start()
    try:
        for number in range(int(os.environ.get("FAULT_ROUNDS", 1))):
            until(lambda: len(acknowledged) > 5)
            leader = leader_of(replicas)
            leader.process.kill()
            outage("leader killed")
            replicas[replicas.index(leader)] = ready(serve(*etcd.flags, "--no-object-metrics"))
            leader = leader_of(replicas)
            leader.process.send_signal(signal.SIGSTOP)
            outage("leader paused")
            leader.process.send_signal(signal.SIGCONT)
            etcd.members[number % 3].kill()
            outage("etcd member killed")
            etcd.members[number % 3] = etcd.member(number % 3)
    finally:
        is_over.set()
        for writer in writers:
            writer.join()
    until(lambda: replicas[0].read("/") == replicas[1].read("/") == replicas[2].read("/"))
    everything = replicas[0].read("/te")
    assert {name for name, *_ in acknowledged} <= {each["name"] for each in everything["tunnels"]["tunnel"]}
    taken = []
    for lsp in everything["lsps"]["lsp"]:
        for link, label in itertools.pairwise(lsp["lsp-actual-route-information"]["lsp-actual-route-information"]):
            if slot := {
                name.split(":")[-1]: value for name, value in label.get("label-hop", {}).get("te-label", {}).items()
            }:
                taken += [
                    (str(link["unnumbered-link-hop"]), at)
                    for at in range(slot["flexi-n"] - slot["flexi-m"], slot["flexi-n"] + slot["flexi-m"])
                ]
    assert len(taken) == len(set(taken)) > 0


def test_conus_is_atomic_own_writes_are_read_and_compaction_does_no_harm(etcd, serve):
    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    leader = leader_of(replicas)
    (follower,) = [each for each in replicas if each is not leader]
    follower.load(*study("conus"))
    assert leader.read("/networks") == follower.read("/networks")
    for number, (writer, reader) in enumerate([replicas, replicas[::-1]] * 3):
        writer.update("/te/tunnels/tunnel[name=t]/identifier", number)
        assert reader.read("/te/tunnels/tunnel[name=t]/identifier") == number
    follower.process.send_signal(signal.SIGSTOP)
    leader.update("/te/tunnels/tunnel[name=t]", tunnel("roadm Boston", "roadm Albany"))
    etcd.control("compact", str(json.loads(etcd.control("get", "x", "-w", "json"))["header"]["revision"]))
    follower.process.send_signal(signal.SIGCONT)
    until(lambda: leader.read("/te") == follower.read("/te") == ready(serve(*etcd.flags)).read("/te"))
    for member in etcd.members[1:]:
        member.kill()
    with pytest.raises(HTTPError):
        for _ in range(600):
            fetch(f"{follower.web}readyz")
            time.sleep(0.05)


def test_a_late_replica_starts_from_a_checkpoint_that_is_larger_than_one_request(etcd, serve):
    leader = leader_of([ready(serve(*etcd.flags))])
    # Random text stays large when it is compressed, so this takes several chunks.
    text = random.Random(1).randbytes(1_500_000).hex()
    leader.update("/te/tunnels/tunnel[name=t]", {"description": text})
    with leader.client() as client:
        for number in range(1030):
            client.set(update=[("/te/tunnels/tunnel[name=u]/identifier", number)], encoding="json_ietf")
    kept = etcd.control("get", "--prefix", "--keys-only", "/lightpath/").split()
    assert sum("/checkpoint/" in key for key in kept) > 2
    assert sum("/log/" in key for key in kept) < 600, "the second checkpoint trims the log before the first"

    late = ready(serve(*etcd.flags))
    assert late.read("/te/tunnels/tunnel[name=t]/description") == text
    assert late.read("/te/tunnels/tunnel[name=u]/identifier") == 1029


def test_a_report_to_a_follower_outlasts_the_leader(etcd, serve):
    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    leader = leader_of(replicas)
    (follower,) = [each for each in replicas if each is not leader]
    follower.load(*study("mesh"))
    run(LIGHTPATH, "report", "node", "roadm Rennes_STA", "down", "--server", follower.address)
    follower.update("/te/tunnels/tunnel[name=t]", tunnel("roadm Brest_KLA", "roadm Rennes_STA"))
    state = "/te/tunnels/tunnel[name=t]/operational-state"
    assert leader.read(state).endswith("down")
    leader.process.kill()
    leader_of([follower])
    assert follower.read(state).endswith("down")
    run(LIGHTPATH, "report", "node", "roadm Rennes_STA", "up", "--server", follower.address)
    assert follower.read(state).endswith("up")


def test_a_backup_moves_a_store_to_etcd_and_back(etcd, demo, serve, tmp_path):
    file = tmp_path / "backup"
    run(LIGHTPATH, "report", "node", "Prague", "down", "--server", demo.address)
    run(LIGHTPATH, "backup", file, "--server", demo.address)
    run(LIGHTPATH, "restore", file, *etcd.flags)
    assert ready(serve(*etcd.flags)).read("/") == demo.read("/")
    run(LIGHTPATH, "backup", file, *etcd.flags)
    run(LIGHTPATH, "restore", file, "--data", tmp_path / "store")
    assert serve("--data", tmp_path / "store").read("/") == demo.read("/")


def test_tls_and_credentials(start, serve, tmp_path):
    authority, certificate, key = issue_certificate(tmp_path / "tls")
    etcd = Etcd(
        start,
        tmp_path,
        1,
        "https",
        [f"--cert-file={certificate}", f"--key-file={key}", f"--trusted-ca-file={authority}"],
    )
    trust = [f"--cacert={authority}", f"--cert={certificate}", f"--key={key}"]
    until(lambda: etcd.control(*trust, "user", "add", "root:secret"))
    etcd.control(*trust, "auth", "enable")
    flags = [*etcd.flags, "--etcd-ca", authority, "--etcd-cert", certificate, "--etcd-key", key, "--etcd-user", "root"]
    server = ready(serve(*flags, "--demo", env={"LIGHTPATH_ETCD_PASSWORD": "secret"}))
    assert server.read("/networks/network/network-id") == "europe"
