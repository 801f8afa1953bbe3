"""`plan --policy optimize` beside the greedy policies and an upper bound that is not its own.

usage: optimize.py FOLDER CONUS LIGHTPATH     writes the problems to FOLDER, and prints a row for each

The synthetic problems are TopoHub's Gabriel graphs with gravity traffic, on which reach never blocks. Their
bound is the multicommodity-flow LP, solved by HiGHS. CONUS has real physics, and only Lightpath's own bound.
"""

import json
import random
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import topohub
from scipy.optimize import linprog
from scipy.sparse import coo_array

Json = dict[str, Any]

SLICE_HZ = 6.25e9
BAND_HZ = (191.3e12, 196.1e12)
# By Gbit/s: the symbol rate and the slot.
MODES = {200: (42e9, 50e9), 400: (63e9, 75e9), 800: (120e9, 137.5e9)}
GREEDY = ["shortest", "save-capacity"]


@dataclass
class Synthetic:
    nodes: int
    requests: int
    rates: list[int]
    seed: int

    @property
    def name(self) -> str:
        return f"gabriel{self.nodes}-{self.requests}-{len(set(self.rates))}"


MIXED = [200, 200, 400, 400, 800]
SYNTHETIC = [
    Synthetic(15, 450, MIXED, 1),
    Synthetic(20, 700, [400], 2),
    Synthetic(25, 650, MIXED, 3),
    Synthetic(30, 1200, [200], 4),
    Synthetic(40, 750, MIXED, 5),
    Synthetic(50, 900, MIXED, 6),
    Synthetic(75, 1000, MIXED, 7),
    Synthetic(100, 1200, MIXED, 8),
    Synthetic(50, 9000, MIXED, 6),
]
# Requests times nodes, from which a problem is also given more time.
LARGE = 100_000
PATIENT = ["--time-limit", "30"]
CONUS_REQUESTS = [1000, 10_000]


def write(path: Path, content: Json) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content))


def gravity(nodes: list[str], count: int, lot: random.Random) -> list[tuple[str, str]]:
    masses = [lot.lognormvariate(0, 0.7) for _ in nodes]
    pairs: list[tuple[str, str]] = []
    while len(pairs) < count:
        source, destination = lot.choices(nodes, masses, k=2)
        if source != destination:
            pairs.append((source, destination))
    return pairs


def services(pairs: list[tuple[str, str]], bandwidths: list[Json]) -> Json:
    requests = [
        {
            "request-id": str(number),
            "source": f"trx {source}",
            "destination": f"trx {destination}",
            "bidirectional": True,
            "path-constraints": {"te-bandwidth": bandwidth},
        }
        for number, ((source, destination), bandwidth) in enumerate(zip(pairs, bandwidths, strict=True))
    ]
    return {"path-request": requests}


def equipment() -> Json:
    low, high = BAND_HZ
    signal = {"roll_off": 0.1, "tx_osnr": 40}
    modes = [
        {"format": f"{gbps}G", "bit_rate": gbps * 1e9, "baud_rate": baud, "min_spacing": slot, "OSNR": 1, **signal}
        for gbps, (baud, slot) in MODES.items()
    ]
    gains = {"gain_min": 0, "gain_flatmax": 35, "p_max": 25, "nf0": 5, "f_min": low, "f_max": high}
    spans = {"max_length": 100, "length_units": "km", "padding": 10, "EOL": 0, "con_in": 0, "con_out": 0}
    comb = {"f_min": low + 50e9, "f_max": high - 50e9, "baud_rate": 42e9, "spacing": 50e9}
    return {
        "Edfa": [{"type_variety": "amp", "type_def": "fixed_gain", "allowed_for_design": True, **gains}],
        "Fiber": [{"type_variety": "SSMF", "dispersion": 1.67e-5, "effective_area": 8.3e-11, "pmd_coef": 1e-15}],
        "Span": [{"power_mode": True, "delta_power_range_db": [0, 0, 0.5], **spans}],
        "Roadm": [{"target_pch_out_db": -18, "add_drop_osnr": 40, "pmd": 0, "pdl": 0}],
        "SI": [{"power_dbm": 0, "sys_margins": 0, **comb, **signal}],
        "Transceiver": [{"type_variety": "T", "frequency": {"min": low, "max": high}, "mode": modes}],
    }


def network(nodes: list[str], cables: list[tuple[str, str, float]]) -> Json:
    elements: list[Json] = []
    chains = []
    for node in nodes:
        elements += [{"uid": node, "type": "Roadm"}, {"uid": f"trx {node}", "type": "Transceiver"}]
        chains.append([node, f"trx {node}", node])
    for one, other, km in cables:
        for start, end in [(one, other), (other, one)]:
            uid = f"fibre {start} {end}"
            params = {"length": km, "length_units": "km", "loss_coef": 0.2}
            elements.append({"uid": uid, "type": "Fiber", "type_variety": "SSMF", "params": params})
            chains.append([start, uid, end])
    connections = [{"from_node": chain[at], "to_node": chain[at + 1]} for chain in chains for at in range(2)]
    return {"elements": elements, "connections": connections}


def flow_bound(nodes: list[str], cables: list[tuple[str, str, float]], demands: list[tuple[str, str, int]]) -> float:
    """One flow of slices for each source, and for each demand the share of it that is served."""
    place = {node: at for at, node in enumerate(nodes)}
    arcs = [(place[one], place[other]) for one, other, _ in cables]
    arcs += [(end, start) for start, end in arcs]
    first_share = len(nodes) * len(arcs)
    balance, capacity = [], []
    for source in range(len(nodes)):
        for number, (start, end) in enumerate(arcs):
            flow = source * len(arcs) + number
            balance += [(source * len(nodes) + start, flow, -1.0), (source * len(nodes) + end, flow, 1.0)]
            capacity.append((number % len(cables), flow, 1.0))
    for share, (one, other, gbps) in enumerate(demands, first_share):
        slices = MODES[gbps][1] / SLICE_HZ
        row = place[one] * len(nodes)
        balance += [(row + place[one], share, slices), (row + place[other], share, -slices)]

    def matrix(entries: list[tuple[int, int, float]], rows: int) -> coo_array:
        row, column, value = zip(*entries, strict=True)
        return coo_array((value, (row, column)), shape=(rows, first_share + len(demands)))

    result = linprog(
        [0] * first_share + [-gbps for _, _, gbps in demands],
        A_ub=matrix(capacity, len(cables)),
        b_ub=[round((BAND_HZ[1] - BAND_HZ[0]) / SLICE_HZ)] * len(cables),
        A_eq=matrix(balance, len(nodes) ** 2),
        b_eq=[0] * len(nodes) ** 2,
        bounds=[(0, None)] * first_share + [(0, 1)] * len(demands),
    )
    return float(-result.fun)


def make_synthetic(folder: Path, problem: Synthetic) -> float:
    """Returns its bound."""
    graph = json.loads(Path(topohub.__file__).with_name("data").joinpath(f"gabriel/{problem.nodes}/1.json").read_text())
    nodes = [f"R{node['id']}" for node in graph["nodes"]]
    cables = [(f"R{edge['source']}", f"R{edge['target']}", edge["dist"]) for edge in graph["edges"]]
    lot = random.Random(problem.seed)
    pairs = gravity(nodes, problem.requests, lot)
    rates = lot.choices(problem.rates, k=problem.requests)
    bandwidths = [
        {"trx_type": "T", "trx_mode": f"{gbps}G", "spacing": MODES[gbps][1], "path_bandwidth": gbps * 1e9}
        for gbps in rates
    ]
    write(folder / "network.json", network(nodes, cables))
    write(folder / "equipment.json", equipment())
    write(folder / "services.json", services(pairs, bandwidths))
    return flow_bound(nodes, cables, [(*pair, gbps) for pair, gbps in zip(pairs, rates, strict=True)])


def make_conus(folder: Path, study: Path, count: int) -> None:
    """100 to 400 Gbit/s, in any mode of one transceiver that has the GSNR."""
    designed = json.loads((study / "network.json").read_text())
    nodes = [one["uid"].removeprefix("trx ") for one in designed["elements"] if one["type"] == "Transceiver"]
    lot = random.Random(1)
    pairs = gravity(nodes, count, lot)
    bandwidths = [{"trx_type": "Voyager", "path_bandwidth": lot.randint(1, 4) * 100e9} for _ in pairs]
    write(folder / "network.json", designed)
    write(folder / "equipment.json", json.loads((study / "equipment.json").read_text()))
    write(folder / "services.json", services(pairs, bandwidths))


def plan(lightpath: str, folder: Path, flags: list[str]) -> tuple[Json, float]:
    """The result, and the seconds of the whole process."""
    files = [f"{folder}/network.json", f"{folder}/services.json", "-e", f"{folder}/equipment.json"]
    start = time.perf_counter()
    done = subprocess.run([lightpath, "plan", *files, "-o", "-", *flags], capture_output=True, check=True)
    return json.loads(done.stdout), time.perf_counter() - start


def served_gbps(result: Json) -> float:
    return float(sum(request["requested_gbps"] for request in result["requests"] if request["served"]))


def print_row(lightpath: str, folder: Path, bound: float | None, flags: list[str]) -> None:
    result, seconds = plan(lightpath, folder, ["--policy", "optimize", *flags])
    own = result["optimization"]
    bound = bound or own["upper_bound_gbps"]
    greedy = [served_gbps(plan(lightpath, folder, ["--policy", policy, "--no-advice"])[0]) for policy in GREEDY]
    shares = [own["offered_gbps"], *greedy, served_gbps(result), own["upper_bound_gbps"]]
    cells = [f"{gbps / bound:.4f}" for gbps in shares] + [f"{100 * own['gap']:.2f}", f"{seconds:.1f}"]
    print(f"{' '.join([folder.name, *flags]):<34}" + "".join(f"{cell:>15}" for cell in cells), flush=True)


def main(problems: Path, conus: Path, lightpath: str) -> None:
    titles = ["offered", *GREEDY, "optimize", "own bound", "own gap, %", "seconds"]
    print(f"{'as shares of the bound':<34}" + "".join(f"{title:>15}" for title in titles))
    for problem in SYNTHETIC:
        folder = problems / problem.name
        bound = make_synthetic(folder, problem)
        print_row(lightpath, folder, bound, [])
        if problem.requests * problem.nodes >= LARGE:
            print_row(lightpath, folder, bound, PATIENT)
    for count in CONUS_REQUESTS:
        folder = problems / f"conus-{count}"
        make_conus(folder, conus, count)
        for flags in [[], PATIENT]:
            print_row(lightpath, folder, None, flags)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
