"""Three replicas under load, through every fault in turn. Porcupine checks what their clients have seen."""

import itertools
import json
import random
import threading
import time

import grpc
from etcd_cluster import leader_of, ready
from harness import LIGHTPATH, TOOLS, assert_no_slot_is_given_twice, path_of, run, study, tunnel, until, updating
from pygnmi.spec.v080 import gnmi_pb2 as pb

LEAVES = [f"/te/tunnels/tunnel[name=register-{number}]/identifier" for number in range(3)]
# For a write whose outcome its client does not know. It may take effect at any later time.
NEVER = 2**62
CALL_SECONDS = 4


def verdict(operations):
    return run(TOOLS / "linearizable", input=json.dumps(operations)).strip()


class History:
    def __init__(self):
        self.operations = []
        self.values = itertools.count(1)

    def record(self, kind, action, **fields):
        call = time.monotonic_ns()
        result = action()
        self.operations.append({"kind": kind, "call": call, "return": time.monotonic_ns(), **fields, **(result or {})})

    def read(self, server):
        def get():
            request = pb.GetRequest(path=[path_of(leaf) for leaf in LEAVES], encoding=pb.PROTO)
            reply = server.stub.Get(request, timeout=CALL_SECONDS)
            return {"seen": [each.update[0].val.uint_val for each in reply.notification]}

        self.record("read", get)

    def write(self, server, leaf):
        write = {"kind": "write", "call": time.monotonic_ns(), "return": NEVER, "leaf": leaf}
        write["value"] = next(self.values)
        self.operations.append(write)
        server.stub.Set(updating(LEAVES[leaf], write["value"]), timeout=CALL_SECONDS)
        write["return"] = time.monotonic_ns()

    def count_since(self, start, kind):
        return sum(each["kind"] == kind and start < each["call"] and each["return"] < NEVER for each in self.operations)

    def until_progress(self):
        start = time.monotonic_ns()
        until(lambda: min(self.count_since(start, kind) for kind in ["read", "write"]) >= 30)

    def to_check(self):
        """A write that may have failed, and that nobody has seen, fits at the end of any order."""
        seen = {value for each in self.operations for value in each.get("seen", [])}
        return [each for each in self.operations if each["return"] < NEVER or each["value"] in seen]


def test_the_checker_finds_a_stale_read_and_a_restore_that_left_a_write():
    def history(*steps):
        return [{"call": 2 * at, "return": 2 * at + 1, **step} for at, step in enumerate(steps)]

    write = {"kind": "write", "leaf": 0, "value": 7}
    old, new = ({"kind": "read", "seen": [value, 0, 0]} for value in [0, 7])
    save, restore = {"kind": "save"}, {"kind": "restore"}
    assert verdict(history(save, write, new, restore, old)) == "Ok"
    assert verdict(history(write, old)) == "Illegal"
    assert verdict(history(save, write, restore, new)) == "Illegal"


def keep_calling(history, replicas, at, seed, is_over):
    """Beside the registers, it adds and deletes tunnels that compete for spectrum."""
    chance = random.Random(seed)
    while not is_over.wait(0.01):
        server = replicas[at]
        competitor = f"/te/tunnels/tunnel[name=competitor-{chance.randrange(20)}]"
        try:
            match chance.randrange(8):
                case 0:
                    added = updating(competitor, tunnel("roadm Brest_KLA", "roadm Rennes_STA"))
                    server.stub.Set(added, timeout=CALL_SECONDS)
                case 1:
                    server.stub.Set(pb.SetRequest(delete=[path_of(competitor)]), timeout=CALL_SECONDS)
                case 2 | 3 | 4:
                    history.write(server, chance.randrange(len(LEAVES)))
                case _:
                    history.read(server)
        except grpc.RpcError:
            continue


def test_the_history_of_a_bad_day_is_linearizable(etcd, serve, tmp_path):
    def new_replica():
        return ready(serve(*etcd.flags, "--no-object-metrics"))

    def a_follower():
        leader = leader_of(replicas)
        return next(each for each in replicas if each is not leader)

    def kill(victim):
        victim.process.kill()
        history.until_progress()
        replicas[replicas.index(victim)] = new_replica()

    def pause(victim, meanwhile=lambda: None):
        victim.pause()
        meanwhile()
        history.until_progress()
        victim.resume()

    def command(*arguments):
        run(LIGHTPATH, *arguments, tmp_path / "backup", "--server", a_follower().address)

    replicas = [new_replica() for _ in range(3)]
    replicas[0].load(*study("mesh"))
    for leaf in LEAVES:
        replicas[0].update(leaf, 0)
    history = History()
    faults = [
        lambda: kill(leader_of(replicas)),
        lambda: pause(leader_of(replicas)),
        lambda: history.record("save", lambda: command("backup")),
        lambda: kill(a_follower()),
        lambda: history.record("restore", lambda: command("restore", "--force")),
        lambda: history.record("save", etcd.save),
        lambda: etcd.lose(0),
        # This follower sleeps through the restore, and wakes up in another history.
        lambda: pause(a_follower(), lambda: history.record("restore", etcd.restore)),
        lambda: history.record("save", etcd.save),
        # This time the leader is the one of the snapshot, and its term is still good.
        lambda: history.record("restore", etcd.restore),
        lambda: kill(leader_of(replicas)),
    ]

    is_over = threading.Event()
    clients = [
        threading.Thread(target=keep_calling, args=[history, replicas, seed % 3, seed, is_over]) for seed in range(6)
    ]
    for client in clients:
        client.start()
    try:
        for fault in faults:
            history.until_progress()
            fault()
        history.until_progress()
    finally:
        is_over.set()
        for client in clients:
            client.join()

    for replica in replicas:
        until(lambda replica=replica: history.read(replica) is None)
    operations = history.to_check()
    unknown = sum(each["return"] == NEVER for each in history.operations)
    print(f"{len(operations)} operations checked; {unknown} writes failed or had no answer")
    assert verdict(operations) == "Ok"
    until(lambda: replicas[0].read("/") == replicas[1].read("/") == replicas[2].read("/"))
    assert_no_slot_is_given_twice(replicas[0].read("/te"))
