"""Lighting tunnels on a server, reporting their readings, and reading what it makes of them."""

import collections
import csv
import io
import itertools
import json

from harness import LIGHTPATH, path_of, run, tunnel, until
from pygnmi.spec.v080 import gnmi_pb2 as pb
from true_network import MODE, links_of


def command(server, *words, **options):
    return json.loads(run(LIGHTPATH, *words, "--server", server.address, "--json", **options))


def report(server, rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0].keys())
    writer.writeheader()
    writer.writerows(rows)
    return command(server, "report", "readings", "-", input=text.getvalue())


def values(server, path):
    """By the last key of each path that matches."""
    found = {}
    request = pb.SubscriptionList(subscription=[{"path": path_of(path)}], mode="ONCE", encoding="JSON_IETF")
    for response in server.stub.Subscribe(iter([pb.SubscribeRequest(subscribe=request)]), timeout=60):
        for update in response.update.update:
            keys = [key for each in [*response.update.prefix.elem, *update.path.elem] for key in each.key.values()]
            found[keys[-1]] = json.loads(update.val.json_ietf_val)
    return found


def suspects(server):
    """Each alarm, as its links."""
    named = values(server, "/networks/network/link/measurements/soft-failure/suspect-link")
    return {tuple(links) for links in named.values()}


def corrections(server):
    return values(server, "/networks/network/link/measurements/ase-correction-db")


def made_up_network(name, cables, modes):
    """Every link has 21.7 dB, at a power so low that its load does not matter."""
    amplifier = {"name": "edfa", "min-gain": 10, "max-gain": 30, "max-output-power": 23, "upper-frequency": 196.2}
    span = [
        {"fiber": {"type": "smf", "length": 100, "loss-coefficient": 0.2}},
        {"amplifier": {"type": "edfa", "gain": 20}},
    ]
    elements = [{"amplifier": {"type": "edfa", "gain": 12}}, *span, *span]
    links = [
        {
            "link-id": f"{source}-{destination}",
            "source": {"source-node": source},
            "destination": {"dest-node": destination},
            "line": {"element": [each | {"index": index} for index, each in enumerate(elements)]},
        }
        for ends in cables
        for source, destination in [ends, ends[::-1]]
    ]
    return {
        "network-id": name,
        "node": [
            {"node-id": node, "roadm": {"target-power": -20}} for node in {node for ends in cables for node in ends}
        ],
        "link": links,
        "equipment": {
            "fiber-type": [{"name": "smf", "dispersion": 17, "effective-area": 80}],
            "amplifier-type": [amplifier | {"fixed-gain": {"noise-figure": 5}}],
            "mode": modes,
        },
    }


def of_mode(name):
    return {"wdm-constraint": {"transceiver-constraint": {"operational-modes": [name]}}}


class Sentinel:
    """A tunnel in a network of its own. Once its reading has been fitted, so have all before it."""

    def __init__(self, server):
        self.server = server
        self.levels = itertools.cycle([21, 22])
        mode = {"name": "m", "bit-rate": 100, "symbol-rate": 32, "slot-width": 50, "required-osnr": 10}
        server.update("/networks", {"network": [made_up_network("sentinel", [("x", "y")], [mode])]})
        server.update("/te/tunnels/tunnel[name=sentinel]", tunnel("x", "y"))

    def wait(self):
        path = "/networks/network[network-id=sentinel]/link/measurements/ase-correction-db"
        before = values(self.server, path)
        report(self.server, [{"tunnel": "sentinel", "direction": "forward", "gsnr_db": next(self.levels)}])
        until(lambda: values(self.server, path) != before)


class Lit:
    """The one-way tunnels that have come up between these pairs of nodes, as far as `count`."""

    def __init__(self, server, pairs, count):
        self.tunnels = {}
        numbered = enumerate(pairs)
        while lacking := count - len(self.tunnels):
            wanted = [
                tunnel(*ends, name=f"t{number}") | of_mode(MODE)
                for _, (number, ends) in zip(range(lacking), numbered, strict=False)
            ]
            server.update("/te/tunnels", {"tunnel": wanted})
            rows = command(server, "tunnel", "list")["tunnels"]
            self.tunnels = {row["name"]: (row["route"], row["frequency_thz"] * 1e12) for row in rows if row["route"]}

        self.users = collections.defaultdict(list)
        for name, (route, _) in self.tunnels.items():
            for link in links_of(route):
                self.users[link].append(name)
        self.loads = {
            link: tuple(sorted(self.tunnels[name][1] for name in names)) for link, names in self.users.items()
        }

    def readings(self, truth, rng, noise_db=0.1):
        return [
            {"tunnel": name, "direction": "forward", "gsnr_db": truth.gsnr(*each, self.loads) + rng.gauss(0, noise_db)}
            for name, each in self.tunnels.items()
        ]
