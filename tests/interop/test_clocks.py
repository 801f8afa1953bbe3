"""A server whose wall clock is stepped by libfaketime, while its monotonic clock runs on."""

import time
from datetime import datetime
from pathlib import Path

import grpc
import pytest
from etcd_cluster import leader_of, ready
from harness import path_of, tunnel, until, updating
from pygnmi.spec.v080 import gnmi_pb2 as pb

LEAF = "/te/tunnels/tunnel[name=t]/description"
YEAR = 365 * 86400
# Generous, and still nothing beside a year.
SOON = 600


class Clock:
    def __init__(self, folder):
        self.file = folder / "clock"
        self.step_to(0)
        self.variables = {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
            "FAKETIME_TIMESTAMP_FILE": str(self.file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def step_to(self, seconds_ahead):
        draft = self.file.with_suffix(".new")
        draft.write_text(f"{seconds_ahead:+}\n")
        draft.replace(self.file)


@pytest.fixture
def clock(tmp_path):
    return Clock(tmp_path)


def field(number, content):
    return bytes([number << 3 | 2, len(content)]) + content


def set_on_trial(server, value, seconds):
    """pygnmi's messages are older than the commit extension, so it is written by its field numbers."""
    duration = bytes([1 << 3, seconds])
    commit = field(1, b"trial") + field(2, field(1, duration))
    request = updating(LEAF, value)
    request.extension.add().ParseFromString(field(4, commit))
    server.stub.Set(request, timeout=60)


def changes(server):
    subscription = pb.Subscription(path=path_of(LEAF), mode=pb.ON_CHANGE)
    request = pb.SubscribeRequest(subscribe=pb.SubscriptionList(encoding=pb.PROTO, subscription=[subscription]))
    replies = server.stub.Subscribe(iter([request]), timeout=60)
    return (reply.update for reply in replies if not reply.sync_response)


def is_about_now(nanoseconds):
    return abs(nanoseconds / 1e9 - time.time()) < SOON


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_clock_that_was_ahead_dates_nothing_after_it(clock, serve, is_restarted):
    server = serve(env=clock.variables)
    clock.step_to(YEAR)
    assert not is_about_now(server.stub.Set(updating(LEAF, "early")).timestamp)
    if is_restarted:
        server = server.replaced_by(serve)
    clock.step_to(0)

    stream = changes(server)
    next(stream)
    assert is_about_now(server.stub.Set(updating(LEAF, "right")).timestamp)
    assert is_about_now(next(stream).timestamp)

    server.update("/te/tunnels/tunnel[name=lost]", tunnel("A", "B"))
    since = server.read("/te/tunnels/tunnel[name=lost]/.../error-timestamp")
    assert is_about_now(datetime.fromisoformat(since).timestamp() * 1e9)


def test_timestamps_rise_through_a_step_back(clock, serve):
    server = serve(env=clock.variables)
    server.update(LEAF, "before")
    stream = changes(server)
    before = next(stream)
    clock.step_to(-3600)
    server.update(LEAF, "after")
    assert next(stream).timestamp > before.timestamp


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_step_forward_rolls_nothing_back(clock, serve, is_restarted):
    server = serve(env=clock.variables)
    set_on_trial(server, "on trial", 120)
    version = server.metric("store_version")
    clock.step_to(YEAR)
    until(lambda: server.metric("store_version") > version)
    if is_restarted:
        server = server.replaced_by(lambda: serve(env=clock.variables))
    with pytest.raises(grpc.RpcError, match="waiting to be confirmed"):
        server.stub.Set(updating(LEAF, "other"))
    assert server.read(LEAF) == "on trial"


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_step_back_holds_up_no_rollback(clock, serve, is_restarted):
    server = serve(env=clock.variables)
    server.update(LEAF, "kept")
    set_on_trial(server, "on trial", 2)
    if is_restarted:
        server.process.kill()
    clock.step_to(-YEAR)
    if is_restarted:
        server = server.replaced_by(lambda: serve(env=clock.variables))
    until(lambda: server.read(LEAF) == "kept")


def test_a_leaders_wrong_clock_reaches_neither_the_streams_nor_the_timers_of_the_others(clock, etcd, serve):
    clock.step_to(-YEAR)
    leader = leader_of([ready(serve(*etcd.flags, env=clock.variables))])
    leader.update(LEAF, "first")
    follower = ready(serve(*etcd.flags))
    stream = changes(follower)
    next(stream)
    set_on_trial(leader, "on trial", 120)
    assert is_about_now(next(stream).timestamp)

    leader.process.terminate()
    leader_of([follower])
    with pytest.raises(grpc.RpcError, match="waiting to be confirmed"):
        follower.stub.Set(updating(LEAF, "other"))
