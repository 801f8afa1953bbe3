"""OpenConfig devices, played by openconfig/gnmi's own cache and subscribe server."""

import csv
import json
import os
import re
import signal
import subprocess

import grpc
import pytest
from etcd_cluster import leader_of, ready
from harness import REFERENCE, TOOLS, free_address, issue_certificate, path_of, study, tunnel, until
from pygnmi.spec.v080 import gnmi_pb2 as pb
from readings import command, corrections, made_up_network, of_mode, report, values
from studies import folder_of
from true_network import MODE, TrueNetwork, links_of

PASSWORD = "hunter2"
INPUT = "/components/component[name={}]/port/optical-port/state/input-power/instant"
ADMIN_STATE = "/components/component[name={}]/port/optical-port/state/admin-state"
BER = "/components/component[name={}]/optical-channel/state/pre-fec-ber/instant"
LOGICAL_BER = "/terminal-device/logical-channels/channel[index={}]/{}/state/pre-fec-ber/instant"
AMPLIFIER = "/optical-amplifier/amplifiers/amplifier[name={}]/state/{}"
# From 25 dB at a BER of 1e-5 to 15 dB at 1e-1.
CURVE = [{"pre-fec-ber": "0.00001", "gsnr": 25}, {"pre-fec-ber": "0.1", "gsnr": 15}]


def ber_for(gsnr_db):
    return 10 ** (-1 - (gsnr_db - 15) / 2.5)


class Devices:
    """One process, in which each gNMI target is a device."""

    def __init__(self, start, folder):
        self.start = start
        self.ca, self.cert, self.key = issue_certificate(folder / "tls")
        self.address = free_address()
        self.file = folder / "credentials.yaml"
        self.allow("127.0.0.0/8")
        self.flags = ["--device-credentials", self.file]
        self.boot()

    def allow(self, address, **more):
        entry = {"addresses": [address], "ca": "tls/ca.crt", "username": "reader", "password": PASSWORD} | more
        self.file.write_text(json.dumps({"credentials": {"lab": entry}}))

    def boot(self):
        flags = ["-listen", self.address, "-cert", self.cert, "-key", self.key, "-password", PASSWORD]
        flags += ["-sample", "100ms"]
        self.process = self.start(TOOLS / "device", *flags, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert self.process.stdout.readline().strip() == self.address

    def stop(self):
        self.process.kill()
        self.process.wait()

    def obey(self, **order):
        print(json.dumps(order), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def set(self, path, value, kind="double", target="d"):
        self.obey(target=target, path=path, value=value, **{"as": kind})

    def mute(self, path):
        self.obey(target="d", path=path, **{"as": "mute"})

    def fail(self, fault, code=grpc.StatusCode.OK, **more):
        self.obey(fault=fault, code=code.value[0], **more)

    def send_once(self, path, value, **more):
        self.fail("send", path=path, value=value, **{"as": "double"}, **more)

    def configure(self, server, parts, name="d", network="net"):
        own = {"address": self.address, "credentials": "lab", "target": name, "sample-interval": 0.1}
        server.update(f"/networks/network[network-id={network}]/device[name={name}]", own | parts)


@pytest.fixture
def devices(start, tmp_path):
    return Devices(start, tmp_path)


def triangle(server):
    mode = {"name": "m", "bit-rate": 100, "symbol-rate": 32, "slot-width": 50, "required-osnr": 10, "ber-curve": CURVE}
    server.update("/networks", {"network": [made_up_network("net", ["AB", "AC", "CB"], [mode])]})
    server.update("/te/tunnels/tunnel[name=t]", tunnel("A", "B"))
    return server


def ports(*links):
    return {"input-port": [{"name": link, "link-ref": link} for link in links]}


RECEIVER = {"optical-channel": [{"name": "rx", "tunnel-name": "t"}]}


def session(server, name="d"):
    leaves = {
        leaf: values(server, f"/networks/network/device[name={name}]/session/{leaf}")
        for leaf in ["connection", "detail"]
    }
    return f"{leaves['connection'].get(name)}: {leaves['detail'].get(name)}"


def until_session(server, *parts):
    until(lambda: all(part in session(server) for part in parts))


def down(server):
    return {
        link for link, status in values(server, "/networks/network/link/te/oper-status").items() if status == "down"
    }


def measured(server, name="t"):
    db = values(server, f"/te/tunnels/tunnel[name={name}]/summary/measured-gsnr-db").get(name)
    return db and float(db)


def until_heard(server, devices):
    """A reading is reported after the powers that came before it have been judged."""
    db = 18.0 if measured(server) == 17 else 17.0
    devices.set(BER.format("rx"), ber_for(db))
    until(lambda: measured(server) == db)


def watch(server, path):
    """The values that a subscription brings."""
    asked = pb.SubscriptionList(subscription=[{"path": path_of(path), "mode": "ON_CHANGE"}], encoding="JSON_IETF")
    for response in server.stub.Subscribe(iter([pb.SubscribeRequest(subscribe=asked)]), timeout=60):
        yield from (json.loads(update.val.json_ietf_val) for update in response.update.update)


def test_a_pulled_fibre_switches_a_protected_tunnel_and_figures_are_those_of_gnpy(serve, devices):
    server = serve(*devices.flags).load(*study("mesh"))
    (network,) = values(server, "/networks/network/network-id")
    server.update(
        f"/networks/network[network-id={network}]/equipment",
        {"mode": [{"name": MODE, "ber-curve": CURVE + [{"pre-fec-ber": "0.0000001", "gsnr": 30}]}]},
    )
    protection = {"protection": {"protection-type": "lsp-protection-bidir-1-plus-1"}}
    server.update(
        "/te/tunnels/tunnel[name=t]", tunnel("roadm Brest_KLA", "roadm Vannes_KBE") | protection | of_mode(MODE)
    )
    shown = command(server, "tunnel", "show", "t")
    route, frequency = shown["route"], shown["frequency_thz"] * 1e12

    # A span of the first link has 3 dB more loss than the plan says.
    truth = TrueNetwork(folder_of("mesh"))
    ends = links_of(route)[0]
    (link,) = (
        row["link_id"]
        for row in command(server, "link", "list")["links"]
        if (row["source"], row["destination"]) == ends
    )
    fiber = max(truth.fibers(ends), key=lambda each: each.params.length)
    fiber.params._loss_coef += 3 / fiber.params.length
    _, powers = truth.propagate(ends, (frequency,))
    for name, both in powers.items():
        for leaf, dbm in zip(["input", "output"], both, strict=True):
            devices.set(AMPLIFIER.format(name, f"{leaf}-power-total/instant"), f"{dbm:.2f}", "json_ietf", "line")
    gsnr = truth.gsnr(route, frequency, dict.fromkeys(links_of(route), (frequency,)))
    devices.set(BER.format("rx"), f"{ber_for(gsnr):.18f}", "json_ietf")
    devices.set(INPUT.format("west"), list(powers.values())[-1][0], "decimal")
    assert shown["gsnr_db"] > gsnr + 0.5

    amplifiers = [{"name": name, "link-ref": link, "element-name": name} for name in powers]
    devices.configure(server, {"line-amplifier": amplifiers}, "line", network)
    devices.configure(server, RECEIVER | {"input-port": [{"name": "west", "link-ref": link}]}, network=network)
    losses = until(lambda: values(server, "/networks/network/link/measurements/measured-span/measured-loss-db"))
    assert {name: float(db) for name, db in losses.items()} == {fiber.uid: pytest.approx(float(fiber.loss), abs=0.02)}
    assert command(server, "tunnel", "show", "t")["gsnr_db"] == pytest.approx(gsnr, abs=0.05)
    assert until(lambda: measured(server)) == pytest.approx(gsnr, abs=0.01)

    is_working = watch(server, "/te/tunnels/tunnel[name=t]/primary-paths/primary-path/active")
    assert next(is_working) is True
    devices.set(INPUT.format("west"), -40, "decimal")
    assert next(is_working) is False
    assert down(server) == {link}
    assert command(server, "tunnel", "show", "t")["route"] != route
    devices.set(INPUT.format("west"), -20, "decimal")
    assert next(is_working) is True
    assert devices.obey()["methods"].keys() == {"/gnmi.gNMI/Capabilities", "/gnmi.gNMI/Subscribe"}


def test_a_device_that_is_lost_is_unknown_and_never_a_cut_or_a_repair(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-B"), -5)
    devices.set(INPUT.format("A-C"), -40)
    devices.configure(server, ports("A-B", "A-C") | RECEIVER)
    until(lambda: down(server) == {"A-C"})

    devices.stop()
    until_session(server, "unreachable")
    assert down(server) == {"A-C"}
    assert server.metric('device_connected{device="d",network="net"}') == 0

    # It boots with text in its numbers.
    devices.boot()
    devices.set(INPUT.format("A-B"), "-inf", "string")
    devices.set(INPUT.format("A-C"), "nil", "json_ietf")
    until_heard(server, devices)
    assert down(server) == {"A-C"}
    assert server.metric('readings_total{kind="power",outcome="not-finite"}') >= 2

    devices.set(INPUT.format("A-C"), -5)
    until(lambda: not down(server))


def test_a_device_that_hangs_is_noticed(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-B"), -5)
    devices.configure(server, ports("A-B"))
    until_session(server, "connected")
    devices.process.send_signal(signal.SIGSTOP)
    until_session(server, "unreachable", "did not answer")
    assert not down(server)


def test_a_device_that_sends_nothing_is_not_connected_and_its_silent_parts_are_named(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("another port"), -5)
    devices.configure(server, ports("A-B") | RECEIVER)
    until_session(server, "silent", 'input-port "A-B" and optical-channel "rx"')
    assert server.metric('device_connected{device="d",network="net"}') == 0
    assert server.metric("silent_parts") == 2

    devices.set(INPUT.format("A-B"), -5)
    until_session(server, "connected", 'from optical-channel "rx"')
    assert server.metric("silent_parts") == 1
    until_heard(server, devices)
    until_session(server, "connected: None")
    assert server.metric("silent_parts") == 0
    assert devices.obey()["methods"]["/gnmi.gNMI/Subscribe"] == 1

    devices.mute(INPUT.format("A-B"))
    devices.mute(BER.format("rx"))
    until_session(server, "silent")
    assert not down(server)


@pytest.mark.parametrize("code", [grpc.StatusCode.INTERNAL, grpc.StatusCode.NOT_FOUND])
def test_an_error_within_the_stream_ends_the_session_with_the_words_of_the_device(serve, devices, code):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-B"), -5)
    devices.configure(server, ports("A-B"))
    until_session(server, "connected")

    def has_ended():
        # The next session may begin before the end of this one is shown.
        devices.fail("error", code, message="no such sensor")
        return re.match("unreachable: .*no such sensor", session(server))

    until(has_ended)
    until_session(server, "connected")
    until(lambda: devices.obey()["open"] == 1)


@pytest.mark.parametrize(
    "code", [grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.NOT_FOUND, grpc.StatusCode.INVALID_ARGUMENT]
)
def test_a_path_that_a_device_refuses_is_named_and_the_others_are_monitored(serve, devices, code):
    server = triangle(serve(*devices.flags))
    devices.fail("refuse", code, path="pre-fec-ber", message=f"no such card for {PASSWORD}")
    devices.set(INPUT.format("A-B"), -5)
    devices.set(INPUT.format("A-C"), -40)
    devices.configure(server, ports("A-B", "A-C") | RECEIVER)
    until(lambda: down(server) == {"A-C"})
    until_session(server, "connected", 'it refuses optical-channel "rx" (', "no such card for ***")
    until(lambda: devices.obey()["open"] == 1)

    # The card is plugged in.
    devices.fail("refuse", grpc.StatusCode.OK)
    until_heard(server, devices)
    until_session(server, "connected: None")
    until(lambda: devices.obey()["open"] == 1)


def test_a_device_that_refuses_every_path_is_unreachable_and_its_control_characters_are_escaped(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.fail("refuse", grpc.StatusCode.UNIMPLEMENTED, message="\x1b[31mno telemetry\uffff")
    devices.configure(server, ports("A-B", "A-C"))
    until_session(server, "unreachable", r"\u{1b}[31mno telemetry\u{ffff}")


def test_an_old_sample_cuts_nothing(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-C"), -5)
    devices.configure(server, ports("A-C") | RECEIVER)
    until_heard(server, devices)
    devices.mute(INPUT.format("A-C"))
    devices.send_once(INPUT.format("A-C"), -40, seconds=-30)
    until_heard(server, devices)
    assert not down(server)
    assert server.metric('readings_total{kind="power",outcome="stale"}') == 1


def test_neither_a_stepped_clock_nor_a_sample_from_the_future_hides_a_cut(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-C"), -5)
    devices.set(INPUT.format("C-B"), -5)
    devices.configure(server, ports("A-C", "C-B") | RECEIVER)
    until_heard(server, devices)
    devices.send_once(INPUT.format("A-C"), -5, seconds=1e9)
    devices.set(INPUT.format("A-C"), -40)
    until(lambda: down(server) == {"A-C"})

    devices.fail("clock", seconds=-3600)
    devices.set(INPUT.format("C-B"), -40)
    until(lambda: down(server) == {"A-C", "C-B"})


def test_one_impossible_power_hides_no_cut(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-C"), -5)
    devices.configure(server, ports("A-C") | RECEIVER)
    until_heard(server, devices)
    devices.send_once(INPUT.format("A-C"), -128)
    devices.set(INPUT.format("A-C"), -40)
    until(lambda: down(server) == {"A-C"})
    until_session(server, "connected: None")


def test_an_atomic_notification_deletes_what_it_omits(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-C"), -40)
    devices.set(ADMIN_STATE.format("A-C"), "DISABLED", "string")
    devices.configure(server, ports("A-C") | RECEIVER)
    until_heard(server, devices)
    devices.mute(ADMIN_STATE.format("A-C"))
    until_heard(server, devices)
    assert not down(server)

    state = ADMIN_STATE.format("A-C").removesuffix("/admin-state")
    devices.send_once("/input-power/instant", -40, prefix=state)
    until(lambda: down(server) == {"A-C"})


def test_by_default_a_weak_signal_is_light_and_the_floor_of_a_dark_port_is_not(serve, devices):
    server = triangle(serve(*devices.flags))
    # One channel of 0 dBm after 150 km at 0.2 dB/km.
    devices.set(INPUT.format("C-B"), -30)
    devices.set(INPUT.format("A-C"), -40)
    devices.configure(server, ports("C-B", "A-C"))
    assert until(lambda: down(server)) == {"A-C"}


def test_a_link_that_flaps_stays_down_for_longer(serve, devices):
    server = triangle(serve(*devices.flags))
    devices.set(INPUT.format("A-C"), -5)
    devices.configure(server, ports("A-C", "C-A") | RECEIVER)
    for dbm in [-40, -5] * 3:
        devices.set(INPUT.format("A-C"), dbm)
        until_heard(server, devices)

    # Another link, which has fallen once and later, is back first.
    devices.set(INPUT.format("C-A"), -40)
    until(lambda: "C-A" in down(server))
    devices.set(INPUT.format("C-A"), -5)
    until(lambda: down(server) == {"A-C"})


def test_credentials_go_only_where_they_may_and_show_nowhere(serve, devices, tmp_path):
    devices.allow("127.0.0.1:1")
    with open(tmp_path / "log", "w") as log:
        server = triangle(serve(*devices.flags, stderr=log))
    devices.set(INPUT.format("A-B"), -5)
    devices.configure(server, ports("A-B"))
    until_session(server, "not-dialled", f"may not be sent to {devices.address}")

    issue_certificate(tmp_path / "other")
    devices.allow(devices.address, ca="other/ca.crt")
    until_session(server, "unreachable", "certificate")
    assert not devices.obey()["methods"]

    devices.allow(devices.address, password="misspelt-secret")
    devices.configure(server, {"sample-interval": 0.2})
    until_session(server, "unreachable", "wrong password [***]")
    devices.allow(devices.address)
    until_session(server, "connected")
    shown = json.dumps(server.read("/networks")) + (tmp_path / "log").read_text()
    assert PASSWORD not in shown and "misspelt-secret" not in shown


def test_receivers_as_each_maker_has_them(serve, devices):
    server = triangle(serve(*devices.flags))
    transponder = {"te-node-id": "10.0.0.1", "te": {"tunnel-termination-point": [{"tunnel-tp-id": "AQ=="}]}}
    server.update("/networks/network[network-id=net]/node[node-id=A]", transponder)
    pinned = tunnel("A", "C", bidirectional=True)
    pinned["source"]["tunnel-tp-id"] = "AQ=="
    for name, content in {"pinned": pinned, "zr": tunnel("A", "C"), "plug": tunnel("A", "C")}.items():
        server.update(f"/te/tunnels/tunnel[name={name}]", content)
    channels = [
        {"name": "by transponder", "node-ref": "A", "tunnel-tp-id": "AQ=="},
        # Indexes start at 0 or at 1, and no device need say which optical channel they belong to.
        {"name": "zr", "tunnel-name": "zr", "logical-channel": 0},
        {"name": "plug", "tunnel-name": "plug", "logical-channel": 1, "logical-channel-layer": "ethernet"},
        {"name": "rx", "tunnel-name": "t"},
        {"name": "second carrier", "tunnel-name": "t"},
    ]
    devices.set(BER.format("by transponder").removesuffix("/instant"), {"instant": "0.01", "avg": "0.1"}, "json_ietf")
    devices.set(LOGICAL_BER.format(0, "otn"), "0.001000000000000000", "json_ietf")
    devices.set(LOGICAL_BER.format(1, "ethernet"), 1e-4)
    devices.set(BER.format("rx"), 1e-4)
    devices.set(BER.format("second carrier"), 1e-3)
    devices.configure(server, {"optical-channel": channels})
    until(lambda: [measured(server, name) for name in ["pinned", "zr", "plug", "t"]] == [17.5, 20, 22.5, 20])
    # The transponder at the source hears the way back.
    until(lambda: corrections(server).keys() == {"A-B", "A-C", "C-A"})

    devices.set(BER.format("rx"), 0)
    devices.set(LOGICAL_BER.format(1, "ethernet"), 0.5)
    until(lambda: (measured(server), measured(server, "plug")) == (None, None))
    assert not down(server)


def test_powers_as_each_maker_has_them(serve, devices):
    server = triangle(serve(*devices.flags))
    # -0.45 dBm in hundredths must not pass for darkness.
    devices.set(INPUT.format("A-B"), -45, "int")
    devices.set(INPUT.format("A-C"), -4000, "int")
    devices.set(INPUT.format("C-B"), -4000, "int")
    devices.set(ADMIN_STATE.format("C-B"), "DISABLED", "string")
    for leaf, value, kind in [("input-power-total/instant", -4000, "int"), ("enabled", False, "bool")]:
        devices.set(AMPLIFIER.format("off", leaf), value, kind)
    devices.set(AMPLIFIER.format("booster", "input-power-total/instant"), -4000, "int")
    amplifiers = [
        {"name": "off", "link-ref": "B-A", "element-name": "2"},
        {"name": "booster", "link-ref": "B-C", "element-name": "0"},
        {"name": "misplaced", "link-ref": "B-C", "element-name": "1"},
    ]
    devices.configure(server, ports("A-B", "A-C", "C-B") | RECEIVER | {"line-amplifier": amplifiers})
    until_session(server, "connected", "check power-unit")
    until_heard(server, devices)
    assert not down(server)

    devices.configure(server, {"power-unit": "hundredths-of-dbm"})
    until_session(server, "connected", '"misplaced" is left out', "is no amplifier")
    until_heard(server, devices)
    assert down(server) == {"A-C"}


@pytest.mark.skipif("REFERENCE" not in os.environ and not REFERENCE.is_dir(), reason="the OpenConfig tables are absent")
def test_every_path_is_in_the_openconfig_models(serve, devices):
    with open(REFERENCE / "openconfig/schema.tsv") as file:
        nodes = {re.sub(r"[\w-]+:", "", row["path"]): row for row in csv.DictReader(file, delimiter="\t")}
    decimals = [INPUT, BER, *(LOGICAL_BER.format(1, layer) for layer in ["otn", "ethernet"])]
    decimals += [AMPLIFIER.format(1, f"{end}-power-total/instant") for end in ["input", "output"]]
    leaves = dict.fromkeys(decimals, "decimal64") | {
        ADMIN_STATE: "enumeration",
        AMPLIFIER.format(1, "enabled"): "boolean",
    }
    leaves = {re.sub(r"\[.*?\]", "", path): kind for path, kind in leaves.items()}
    assert {path: nodes[path]["type"] for path in leaves} == leaves

    server = triangle(serve(*devices.flags))
    logical = [
        {"name": layer, "tunnel-name": "t", "logical-channel": 1, "logical-channel-layer": layer}
        for layer in ["otn", "ethernet"]
    ]
    amplifier = {"name": "a", "link-ref": "A-B", "element-name": "2"}
    devices.set(INPUT.format("A-B"), -5)
    devices.configure(
        server, ports("A-B") | {"optical-channel": logical + RECEIVER["optical-channel"], "line-amplifier": [amplifier]}
    )
    subscribed = until(lambda: devices.obey()["paths"])
    assert {(nodes[path]["kind"], nodes[path]["access"]) for path in subscribed} == {("container", "ro")}
    assert all(leaf.startswith(tuple(subscribed)) for leaf in leaves)


def test_only_the_leader_listens_and_the_next_one_has_its_calibration(etcd, serve, devices):
    replicas = [ready(serve(*etcd.flags, *devices.flags)) for _ in range(2)]
    leader = leader_of(replicas)
    (follower,) = set(replicas) - {leader}
    triangle(follower)
    devices.set(INPUT.format("A-C"), -40)
    devices.configure(follower, ports("A-C"))
    until(lambda: down(follower) == {"A-C"})
    until_session(follower, "connected")
    assert devices.obey()["methods"]["/gnmi.gNMI/Subscribe"] == 1

    rows = [{"tunnel": "t", "direction": "forward", "gsnr_db": db} for db in [20.5, "nan"]]
    assert report(follower, rows)["left_out"][0]["cause"] == "not-finite"
    until(lambda: corrections(follower))
    calibrated = command(leader, "compute", "A", "B")
    assert calibrated["paths"][0]["calibrated_gsnr_db"] == pytest.approx(20.5, abs=0.1)

    leader.process.kill()
    leader_of([follower])
    assert command(follower, "compute", "A", "B") == calibrated
    assert (measured(follower), down(follower)) == (20.5, {"A-C"})
    devices.set(INPUT.format("A-C"), -5)
    until(lambda: not down(follower))
