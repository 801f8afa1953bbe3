"""A real etcd on loopback, and replicas on it."""

import json
import shutil
import subprocess

from harness import Server, fetch, free_address, run, until


class Etcd:
    def __init__(self, start, folder, size=3, scheme="http", flags=()):
        self.start = start
        self.folder = folder
        self.member_flags = flags
        self.urls = [f"{scheme}://{free_address()}" for _ in range(size)]
        self.peers = [f"http://{free_address()}" for _ in range(size)]
        self.flags = ["--etcd", ",".join(self.urls), "--etcd-lease", "2s"]
        self.members = [self.member(at) for at in range(size)]

    def identity(self, at):
        cluster = ",".join(f"m{number}={peer}" for number, peer in enumerate(self.peers))
        return [
            f"--name=m{at}",
            f"--data-dir={self.folder}/m{at}",
            f"--initial-cluster={cluster}",
            f"--initial-advertise-peer-urls={self.peers[at]}",
        ]

    def member(self, at):
        addresses = [
            f"--listen-client-urls={self.urls[at]}",
            f"--advertise-client-urls={self.urls[at]}",
            f"--listen-peer-urls={self.peers[at]}",
        ]
        return self.start("etcd", *self.identity(at), *addresses, *self.member_flags, stderr=subprocess.DEVNULL)

    def control(self, *arguments, urls=None):
        return run("etcdctl", "--endpoints", ",".join(urls or self.urls), *arguments)

    def revision(self):
        return json.loads(self.control("get", "x", "-w", "json"))["header"]["revision"]

    def lose(self, at):
        """Ends a member, and takes its disk."""
        self.members[at].kill()
        self.members[at].wait()
        shutil.rmtree(self.folder / f"m{at}", ignore_errors=True)

    def save(self):
        # A read through the same member first, so that it has all that was acknowledged.
        self.control("get", "x", urls=self.urls[:1])
        self.control("snapshot", "save", self.folder / "snapshot", urls=self.urls[:1])

    def restore(self):
        """Makes the cluster anew from the snapshot, at the same addresses."""
        everyone = range(len(self.members))
        for at in everyone:
            self.lose(at)
        for at in everyone:
            self.control("snapshot", "restore", self.folder / "snapshot", *self.identity(at))
        self.members = [self.member(at) for at in everyone]
        until(self.revision)


def ready(server: Server):
    until(lambda: fetch(f"{server.web}readyz"))
    return server


def leader_of(replicas):
    return until(lambda: next(each for each in replicas if "\nlightpath_leader 1" in fetch(f"{each.web}metrics")))
