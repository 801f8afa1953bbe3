"""The reference studies: three of GNPy's example networks, seeded requests, and GNPy's answers.

usage: studies.py NAME     makes the study if need be, and prints its folder

A study is made once and kept under target/studies. Its folder holds:

    undesigned.json   the network as GNPy ships it
    network.json      the same after GNPy's auto-design, with every amplifier placed and set
    equipment.json    the library, with the amplifier profiles beside it
    services.json     the requests
    expected.json     for each request: the shortest route, and the GSNR of each channel of a full comb
"""

import copy
import fcntl
import hashlib
import json
import logging
import random
import shutil
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any

import gnpy
from gnpy.core.elements import Roadm
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request

Json = dict[str, Any]

EXAMPLES = Path(gnpy.__file__).parent / "example-data"
PROFILES = ["std_medium_gain_advanced_config.json", "Juniper-BoosterHG.json"]
CACHE = Path(__file__).resolve().parents[2] / "target/studies"


@dataclass
class Recipe:
    network: str
    equipment: str
    transceiver: str
    requests: int
    seed: int
    # The requests take these modes and spacings in turn. With none, they take each mode at its least spacing.
    channels: list[tuple[str, float]] | None = None


VOYAGER = [("mode 1", 50e9), ("mode 1", 37.5e9), ("mode 4", 75e9), ("mode 3", 62.5e9)]
RECIPES = {
    "mesh": Recipe("meshTopologyExampleV2.json", "eqpt_config.json", "Voyager", 24, 1, VOYAGER),
    "conus": Recipe("CORONET_CONUS_Topology.json", "eqpt_config.json", "Voyager", 200, 2, VOYAGER),
    "sweden": Recipe(
        "Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json", "OpenROADM MSA ver. 5.0", 40, 3
    ),
}


def service(number: int, ends: list[str], transceiver: str, mode: str | None, spacing: float) -> Json:
    """One request for 100 Gbit/s, in GNPy's format."""
    source, destination = ends
    bandwidth = {
        "technology": "flexi-grid",
        "trx_type": transceiver,
        "trx_mode": mode,
        "spacing": spacing,
        "path_bandwidth": 100e9,
    }
    return {
        "request-id": str(number),
        "source": source,
        "destination": destination,
        "src-tp-id": source,
        "dst-tp-id": destination,
        "bidirectional": False,
        "path-constraints": {"te-bandwidth": bandwidth},
    }


def transceivers(network: Path) -> list[str]:
    elements = json.loads(network.read_text())["elements"]
    return [element["uid"] for element in elements if element["type"] == "Transceiver"]


def services(recipe: Recipe) -> Json:
    library = json.loads((EXAMPLES / recipe.equipment).read_text())
    (kind,) = (kind for kind in library["Transceiver"] if kind["type_variety"] == recipe.transceiver)
    channels = recipe.channels or [(mode["format"], mode["min_spacing"]) for mode in kind["mode"]]
    ends = sorted(transceivers(EXAMPLES / recipe.network))
    rng = random.Random(recipe.seed)
    requests = []
    for number in range(recipe.requests):
        mode, spacing = channels[number % len(channels)]
        requests.append(service(number, rng.sample(ends, 2), recipe.transceiver, mode, spacing))
    return {"path-request": requests}


def answer(network: Any, equipment: Any, wanted: Any) -> Json:
    wanted.nodes_list = [wanted.destination]
    wanted.loose_list = ["STRICT"]
    # Propagation changes the elements that it passes.
    path = copy.deepcopy(request.compute_constrained_path(network, wanted))
    request.propagate(path, wanted, equipment)
    receiver = path[-1]
    return {
        "request-id": wanted.request_id,
        "route": [element.uid for element in path if isinstance(element, Roadm)],
        "mode": f"{wanted.tsp}/{wanted.tsp_mode}",
        "gsnr-db": list(receiver.snr_01nm),
        "mean-osnr-ase-db": fmean(receiver.osnr_ase_01nm),
        "mean-cd-ps-nm": fmean(receiver.chromatic_dispersion),
        "pmd-ps": fmean(receiver.pmd),
        "pdl-db": fmean(receiver.pdl),
    }


def make(recipe: Recipe, folder: Path) -> None:
    shutil.copyfile(EXAMPLES / recipe.network, folder / "undesigned.json")
    shutil.copyfile(EXAMPLES / recipe.equipment, folder / "equipment.json")
    for profile in PROFILES:
        shutil.copyfile(EXAMPLES / profile, folder / profile)
    requests = services(recipe)
    (folder / "services.json").write_text(json.dumps(requests, indent=1))

    equipment = json_io.load_equipments_and_configs(folder / "equipment.json", [], [])
    undesigned = json_io.network_from_json(json.loads((folder / "undesigned.json").read_text()), equipment)
    network, _, _ = worker_utils.designed_network(equipment, undesigned)
    json_io.save_network(network, folder / "network.json")

    # The answers are for the network as it was saved, with its settings rounded.
    saved = json_io.load_network(folder / "network.json", equipment)
    network, _, _ = worker_utils.designed_network(equipment, saved, no_insert_edfas=True)
    answers = [answer(network, equipment, wanted) for wanted in json_io.requests_from_json(requests, equipment)]
    (folder / "expected.json").write_text(json.dumps(answers))


def folder_of(name: str) -> Path:
    """A study is made again when this file or the version of GNPy has changed."""
    stamp = hashlib.sha256(Path(__file__).read_bytes() + version("gnpy").encode()).hexdigest()
    folder = CACHE / name
    folder.mkdir(parents=True, exist_ok=True)
    # The file is also a lock, since two test runs may ask at once.
    with open(folder / "stamp", "a+") as made_by:
        fcntl.flock(made_by, fcntl.LOCK_EX)
        made_by.seek(0)
        if made_by.read() != stamp:
            made_by.truncate(0)
            make(RECIPES[name], folder)
            made_by.write(stamp)
    return folder


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    print(folder_of(sys.argv[1]))
