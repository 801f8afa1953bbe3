"""Three replicas on a three-member etcd, with faults under load. FAULT_ROUNDS=5 is the long form."""

import gzip
import itertools
import json
import os
import random
import shutil
import subprocess
import threading
import time
from urllib.error import HTTPError

import grpc
import pytest
from etcd_cluster import Etcd, leader_of, ready
from harness import (
    LIGHTPATH,
    assert_no_slot_is_given_twice,
    fetch,
    issue_certificate,
    path_of,
    run,
    study,
    tunnel,
    until,
    updating,
)
from pygnmi.spec.v080 import gnmi_pb2 as pb

NAMES = "/te/tunnels/tunnel/name"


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
            leader.pause()
            outage("leader paused")
            leader.resume()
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
    assert_no_slot_is_given_twice(everything)


def test_conus_is_atomic_own_writes_are_read_and_compaction_does_no_harm(etcd, serve):
    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    leader = leader_of(replicas)
    (follower,) = [each for each in replicas if each is not leader]
    follower.load(*study("conus"))
    assert leader.read("/networks") == follower.read("/networks")
    for number, (writer, reader) in enumerate([replicas, replicas[::-1]] * 3):
        writer.update("/te/tunnels/tunnel[name=t]/identifier", number)
        assert reader.read("/te/tunnels/tunnel[name=t]/identifier") == number
    follower.pause()
    leader.update("/te/tunnels/tunnel[name=t]", tunnel("roadm Boston", "roadm Albany"))
    etcd.control("compact", str(etcd.revision()))
    follower.resume()
    until(lambda: leader.read("/te") == follower.read("/te") == ready(serve(*etcd.flags)).read("/te"))
    for member in etcd.members[1:]:
        member.kill()
    with pytest.raises(HTTPError):
        for _ in range(600):
            fetch(f"{follower.web}readyz")
            time.sleep(0.05)
    # Its last values would hide from the alerts what other replicas report.
    assert follower.metric('tunnel_up{tunnel="t"}') is None
    assert follower.metric("ready") == 0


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


def test_a_follower_passes_the_moves_of_a_defragmentation_on(etcd, serve):
    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    leader = leader_of(replicas)
    (follower,) = [each for each in replicas if each is not leader]
    follower.load(*study("mesh"))

    def command(*words):
        return run(LIGHTPATH, *words, "--server", follower.address)

    for name in ["gap", "t"]:
        command("tunnel", "add", name, "roadm Brest_KLA", "roadm Rennes_STA", "--allow-retuning")
    command("tunnel", "delete", "gap")
    frequency = "/te/tunnels/tunnel[name=t]/summary/frequency-thz"
    before = leader.read(frequency)
    assert "1 move made" in command("defrag", "--apply")
    assert follower.read(frequency) == leader.read(frequency) != before


def test_a_backup_moves_a_store_to_etcd_and_back(etcd, demo, serve, tmp_path):
    file = tmp_path / "backup"
    run(LIGHTPATH, "report", "node", "Prague", "down", "--server", demo.address)
    run(LIGHTPATH, "backup", file, "--server", demo.address)
    run(LIGHTPATH, "restore", file, *etcd.flags)
    assert ready(serve(*etcd.flags)).read("/") == demo.read("/")
    run(LIGHTPATH, "backup", file, *etcd.flags)
    run(LIGHTPATH, "restore", file, "--data", tmp_path / "store")
    assert serve("--data", tmp_path / "store").read("/") == demo.read("/")


def test_a_log_of_format_1_is_read_and_continued(start, demo, serve, tmp_path):
    etcd = Etcd(start, tmp_path, 1)

    def put(key, value):
        command = ["etcdctl", "--endpoints", etcd.urls[0], "put", f"/lightpath/{key}"]
        until(lambda: subprocess.run(command, input=value, capture_output=True, check=True))

    def put_records(kind, commit, records):
        chunks = (1).to_bytes(4, "big")
        put(f"{kind}/{commit:020}/000000", chunks + gzip.compress(json.dumps(records).encode()))

    backup = run(LIGHTPATH, "backup", "-", "--server", demo.address)
    *entries, meta = [json.loads(line) for line in backup.splitlines()[1:-1]]
    put_records("checkpoint", 512, entries)
    put_records("log", 513, [meta])
    version = json.loads(meta[1])["version"]
    put("head", f'{{"format":1,"commit":513,"version":{version},"checkpoint":512,"term":2}}'.encode())

    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    assert replicas[0].read("/") == demo.read("/")
    add(replicas[0], "new")
    assert names_in(replicas[1]) == names_in(ready(serve(*etcd.flags))) == names_in(demo) | {"new"}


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


def test_a_bare_address_with_an_authority_has_tls_and_its_files_can_be_rotated(start, serve, tmp_path):
    authority, certificate, key = issue_certificate(tmp_path / "tls")
    etcd = Etcd(start, tmp_path, 1, "https", [f"--cert-file={certificate}", f"--key-file={key}"])
    trusted, *_ = issue_certificate(tmp_path / "other")
    server = serve("--etcd", etcd.urls[0].removeprefix("https://"), "--etcd-ca", trusted, stderr=subprocess.PIPE)
    assert "cannot" in server.process.stderr.readline()
    shutil.copy(authority, trusted)
    ready(server).update("/te/tunnels/tunnel[name=t]", {"description": "over TLS"})

    plaintext = ["--etcd", etcd.urls[0].replace("https", "http"), "--etcd-ca", authority]
    refusal = subprocess.run([LIGHTPATH, "backup", "-", *plaintext], capture_output=True, text=True)
    assert "it is plaintext" in refusal.stderr


def add(server, *names):
    for name in names:
        request = updating(f"/te/tunnels/tunnel[name={name}]", {"description": name})
        until(lambda request=request: server.stub.Set(request, timeout=10))


def names_in(server):
    reply = server.stub.Get(pb.GetRequest(path=[path_of(NAMES)], encoding=pb.PROTO), timeout=10)
    return {update.val.string_val for update in reply.notification[0].update}


class Collector:
    """Keeps the names of the tunnels, as a subscription tells them."""

    def __init__(self, server):
        subscription = pb.Subscription(path=path_of(NAMES), mode=pb.ON_CHANGE)
        request = pb.SubscribeRequest(subscribe=pb.SubscriptionList(encoding=pb.PROTO, subscription=[subscription]))
        self.replies = server.stub.Subscribe(iter([request]), timeout=120)
        self.names = set()

    def read_until(self, names):
        while self.names != names:
            notification = next(self.replies).update
            self.names -= {path.elem[2].key["name"] for path in notification.delete}
            self.names |= {update.val.string_val for update in notification.update}


@pytest.mark.parametrize("new_commits", [1, 3, 5])
def test_a_replica_that_sleeps_through_a_restore_takes_the_new_history(start, serve, tmp_path, new_commits):
    etcd = Etcd(start, tmp_path, 1)
    leader = leader_of([ready(serve(*etcd.flags))])
    # With this lease it stays ready, and so keeps its streams.
    sleeper = ready(serve("--etcd", etcd.urls[0], "--etcd-lease", "60s"))
    add(leader, "saved")
    etcd.save()
    add(leader, "lost-0", "lost-1", "lost-2")
    collector = Collector(sleeper)
    collector.read_until({"saved", "lost-0", "lost-1", "lost-2"})

    sleeper.pause()
    etcd.restore()
    leader = leader.replaced_by(lambda: ready(serve(*etcd.flags)))
    new = [f"new-{number}" for number in range(new_commits)]
    add(leader, *new)
    sleeper.resume()
    assert until(lambda: names_in(sleeper)) == {"saved", *new}
    collector.read_until({"saved", *new})


def test_a_full_etcd_stops_the_writes_and_nothing_else(start, serve, tmp_path):
    etcd = Etcd(start, tmp_path, 1, flags=[f"--quota-backend-bytes={2 << 20}"])
    replicas = [ready(serve(*etcd.flags)) for _ in range(2)]
    add(replicas[0], "t")
    collectors = [Collector(replica) for replica in replicas]
    with pytest.raises(AssertionError, match="database space exceeded"):
        for _ in range(1000):
            etcd.control("put", "other", "x" * 100_000)
    for replica in replicas:
        with pytest.raises(grpc.RpcError):
            replica.stub.Set(updating("/te/tunnels/tunnel[name=t]/description", "refused"), timeout=30)
    until(lambda: not etcd.control("lease", "list").splitlines()[1:])

    for replica in [*replicas, ready(serve(*etcd.flags))]:
        until(lambda replica=replica: replica.metric("store_writable") == 0)
        assert names_in(replica) == {"t"}
        assert "read-only" in fetch(f"{replica.web}readyz")
        with pytest.raises(grpc.RpcError, match="NOSPACE"):
            replica.stub.Set(updating("/te/tunnels/tunnel[name=u]", {}), timeout=30)
    assert "tunnel" in run(LIGHTPATH, "backup", "-", *etcd.flags)

    etcd.control("compact", "--physical", str(etcd.revision()))
    etcd.control("defrag")
    etcd.control("alarm", "disarm")
    add(replicas[1], "after")
    for replica, collector in zip(replicas, collectors, strict=True):
        collector.read_until({"t", "after"})
        until(lambda replica=replica: fetch(f"{replica.web}writez"))


def test_the_lease_is_the_one_that_etcd_grants(start, serve, tmp_path):
    etcd = Etcd(start, tmp_path, 1)
    for asked, granted in [("0s", 2), ("2500ms", 3)]:
        server = leader_of([serve("--etcd", etcd.urls[0], "--etcd-lease", asked, stderr=subprocess.PIPE)])
        lease = etcd.control("lease", "list").split()[-1]
        assert f"TTL({granted}s)" in etcd.control("lease", "timetolive", lease)
        server.process.terminate()
        assert ("grants another lease" in server.process.stderr.read()) == (asked == "0s")
