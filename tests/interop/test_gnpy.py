"""GNPy's answers: for the reference studies, its other examples, and random networks."""

import csv
import json
import random
import subprocess

import pytest
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request
from harness import LIGHTPATH, TOOLS, run, study
from studies import EXAMPLES, folder_of, service, transceivers


def plan(*arguments):
    return {
        each["id"]: each for each in json.loads(run(LIGHTPATH, "plan", *arguments, "--channels", "-o", "-"))["requests"]
    }


@pytest.mark.parametrize(
    "name, network, tolerance",
    [(name, "network.json", 0.05) for name in ["mesh", "sweden", "conus"]]
    + [(name, "undesigned.json", 0.2) for name in ["mesh", "conus"]],
)
def test_every_channel_of_the_reference_studies(name, network, tolerance):
    folder = folder_of(name)
    worst = 0
    ours = plan(*study(name, network), folder / "services.json")
    for expected in json.loads((folder / "expected.json").read_text()):
        path, comb = (ours[expected["request-id"]][part] for part in ["path", "comb"])
        assert (path["nodes"], path["mode"]) == (expected["route"], expected["mode"])
        worst = max(
            worst, *(abs(own - theirs) for (_, own), theirs in zip(comb["channels"], expected["gsnr-db"], strict=True))
        )
        for own, theirs in [
            ("mean_osnr_db", "mean-osnr-ase-db"),
            ("cd_ps_nm", "mean-cd-ps-nm"),
            ("pmd_ps", "pmd-ps"),
            ("pdl_db", "pdl-db"),
        ]:
            assert comb[own] == pytest.approx(expected[theirs], abs=tolerance, rel=1e-4)
    print(f"{name}/{network}: at most {worst:.3f} dB apart")
    assert worst <= tolerance


def compare(folder, network, services, equipment, *flags, tolerance=0.05):
    """GNPy gives the mean and the lowest GSNR of each request, to two decimals."""
    ours = plan(network, services, "-e", equipment, *flags)
    original = network
    imported = json.loads(run(LIGHTPATH, "import", network, "-e", equipment, *flags))
    nodes = {node["node-id"] for node in imported["ietf-network:networks"]["network"][0]["node"]}
    if network.suffix == ".json" and "metadata" in (content := json.loads(network.read_text())):
        del content["metadata"]
        (network := folder / "plain.json").write_text(json.dumps(content))
    # It writes this file, and then fails in a further report if a fibre's loss depends on frequency.
    command = [TOOLS / "gnpy-path-request", network, services, "-e", equipment, *flags, "-o", folder / "theirs.csv"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert (folder / "theirs.csv").exists(), done.stderr[-1000:]
    gaps = []
    for row in csv.DictReader((folder / "theirs.csv").open()):
        for own in (ours[name] for name in row["response-id"].split(" | ")):
            assert own["served"] or row["Pass?"] != "True", (own["id"], own["detail"])
            passed = [uid for uid in row["path"].split(" | ") if uid in nodes]
            is_same_mode = own["path"] and own["path"]["mode"].endswith(f"/{row['transponder-mode']}")
            if row["SNR-0.1nm (min)"] and is_same_mode and passed == own["path"]["nodes"]:
                gaps.append(abs(own["comb"]["mean_gsnr_db"] - float(row["SNR-0.1nm (average)"])))
                gaps.append(abs(own["path"]["lowest_gsnr_db"] - float(row["SNR-0.1nm (min)"])))
    print(
        f"{original.name}: {len(gaps) // 2} of {len(ours)} on the same route and mode, at most {max(gaps):.3f} dB apart"
    )
    assert max(gaps) <= tolerance and len(gaps) >= len(ours)


def write_services(folder, ends, equipment, count=6, seed=0):
    rng = random.Random(seed)
    requests = []
    modes = [
        (kind["type_variety"], mode)
        for kind in json.loads(equipment.read_text())["Transceiver"]
        for mode in kind["mode"]
    ]
    for number in range(count):
        pair = rng.sample(ends, 2) if len(ends) > 2 else ends
        kind, mode = rng.choice(modes)
        # Every third request leaves the mode to the planner.
        name = mode["format"] if number % 3 else None
        requests.append(service(number, pair, kind, name, max(50e9, mode["min_spacing"])))
    (folder / "services.json").write_text(json.dumps({"path-request": requests}))
    return folder / "services.json"


@pytest.mark.parametrize(
    "network, equipment",
    [
        ("CORONET_CONUS_Topology.json", "eqpt_config.json"),
        ("CORONET_Global_Topology.json", "eqpt_config.json"),
        ("CORONET_Global_Topology.xls", "eqpt_config.json"),
        ("Sweden_OpenROADMv4_example_network.json", "eqpt_config_openroadm_ver4.json"),
        ("Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json"),
        ("juniperTopologyExampleV2J.xls", "eqpt_config.json"),
        ("meshTopologyExampleV2.json", "eqpt_config.json"),
    ],
)
def test_each_example_network(tmp_path, network, equipment):
    network = EXAMPLES / network
    equipment = EXAMPLES / equipment
    if network.suffix == ".xls":
        run(TOOLS / "gnpy-convert-xls", network, "--output", tmp_path / "converted.json")
    ends = transceivers(tmp_path / "converted.json" if network.suffix == ".xls" else network)
    compare(tmp_path, network, write_services(tmp_path, ends, equipment), equipment)


@pytest.mark.parametrize("network, services", [(".xls", ".xls"), (".json", "_services.json")])
def test_the_example_services(tmp_path, network, services):
    compare(
        tmp_path,
        *(EXAMPLES / f"meshTopologyExampleV2{end}" for end in [network, services]),
        EXAMPLES / "eqpt_config.json",
    )


def test_pluggables_with_their_power_limits(tmp_path):
    library = json.loads((EXAMPLES / "extra_eqpt_config.json").read_text())
    (extra := tmp_path / "extra.json").write_text(json.dumps({"Transceiver": library["Transceiver"]}))
    files = [EXAMPLES / name for name in ["meshTopologyExampleV2.json", "service_pluggable.json", "eqpt_config.json"]]
    compare(tmp_path, *files, "--extra-equipment", extra)


def test_yang_style_files_give_the_same_plan(tmp_path):
    legacy = [
        EXAMPLES / name
        for name in ["meshTopologyExampleV2.json", "meshTopologyExampleV2_services.json", "eqpt_config.json"]
    ]
    for file in legacy:
        run(TOOLS / "gnpy-convert-yang", "--legacy-to-yang", file, "-o", tmp_path / file.name)
    network, services, equipment = (tmp_path / file.name for file in legacy)
    profiles = [EXAMPLES / "std_medium_gain_advanced_config.json", EXAMPLES / "Juniper-BoosterHG.json"]
    assert plan(network, services, "-e", equipment, "--extra-config", *profiles) == plan(*legacy[:2], "-e", legacy[2])


def random_study(folder, seed):
    """Each seed takes another way of levelling, and power mode or gain mode."""
    rng = random.Random(seed)
    library = json.loads((EXAMPLES / "eqpt_config.json").read_text())
    library["Edfa"] = [kind for kind in library["Edfa"] if "advanced_config_from_json" not in kind]
    library["Span"][0] |= {"power_mode": seed % 4 != 3, "con_in": rng.choice([0, 0.5]), "EOL": rng.choice([0, 1])}
    library["SI"][0]["power_dbm"] = rng.choice([-1, 0, 1])
    levelling = [{"target_pch_out_db": -19}, {"target_psd_out_mWperGHz": 3e-4}, {"target_out_mWperSlotWidth": 2e-4}]
    elements = []
    chains = []
    for node in range(6):
        roadm = {"uid": f"roadm {node}", "type": "Roadm", "params": rng.choice(levelling)}
        elements += [
            roadm | ({"type_variety": "detailed_impairments"} if rng.random() < 0.3 else {}),
            {"uid": f"trx {node}", "type": "Transceiver"},
        ]
        chains.append([f"trx {node}", f"roadm {node}", f"trx {node}"])
    for a, b in [(node, (node + 1) % 6) for node in range(6)] + [(0, 3)]:
        for start, end in [(a, b), (b, a)]:
            params = {
                "length": round(rng.uniform(20, 320), 1),
                "length_units": "km",
                "loss_coef": round(rng.uniform(0.18, 0.24), 3),
            }
            if params["length"] < 110:
                params["lumped_losses"] = [{"position": 10, "loss": 1.5}]
                params["loss_coef"] = {"value": [0.22, 0.2, 0.21], "frequency": [191e12, 194e12, 197e12]}
            chain = [
                {
                    "uid": f"fiber {start}{end}",
                    "type": "Fiber",
                    "type_variety": rng.choice(["SSMF", "NZDF"]),
                    "params": params,
                }
            ]
            if rng.random() < 0.4:
                chain.append(
                    {"uid": f"preamp {start}{end}", "type": "Edfa", "operational": {"tilt_target": rng.choice([-1, 1])}}
                )
            elements += chain
            chains.append([f"roadm {start}", *(each["uid"] for each in chain), f"roadm {end}"])
    connections = [{"from_node": a, "to_node": b} for chain in chains for a, b in zip(chain, chain[1:], strict=False)]
    (folder / f"random-{seed}.json").write_text(json.dumps({"elements": elements, "connections": connections}))
    (folder / "equipment.json").write_text(json.dumps(library))
    return folder / f"random-{seed}.json", folder / "equipment.json"


@pytest.mark.parametrize("seed", range(8))
def test_random_networks(tmp_path, seed):
    network, equipment = random_study(tmp_path, seed)
    compare(tmp_path, network, write_services(tmp_path, transceivers(network), equipment, 12, seed), equipment)


@pytest.mark.parametrize(
    "name, equipment, has_raman",
    [
        ("edfa", "eqpt_config.json", False),
        ("fused_roadm", "eqpt_config.json", False),
        ("multiband", "eqpt_config_multiband.json", False),
        ("multiband", "eqpt_config_multiband.json", True),
        ("raman_edfa", "eqpt_config.json", True),
    ],
)
def test_every_channel_where_gnpy_propagates_but_does_not_plan(tmp_path, name, equipment, has_raman):
    """With Raman scattering, GNPy runs its GGN solver. The comb fills every band of the line."""
    file = EXAMPLES / f"{name}_example_network.json"
    library = json.loads((EXAMPLES / equipment).read_text())
    settings = (
        json.loads((EXAMPLES / "sim_params.json").read_text()) if has_raman else {"raman_params": {"flag": False}}
    )
    # Between the channels that it computes, GNPy only draws straight lines, so those are not compared.
    computed = [1, 2, 4, 9, 37, 75, 80, 96] + [120, 150, 160] * (name == "multiband")
    if has_raman:
        settings["nli_params"]["computed_channels"] = computed
    mode = {
        "format": "one",
        "baud_rate": 32e9,
        "OSNR": 5,
        "bit_rate": 100e9,
        "roll_off": 0.15,
        "tx_osnr": 40,
        "min_spacing": 50e9,
        "cost": 1,
    }
    library["Transceiver"] = [
        {
            "type_variety": "wide",
            "frequency": {"min": 186.6e12 if name == "multiband" else 191.35e12, "max": 196.1e12},
            "mode": [mode],
        }
    ]
    for stem, content in [("equipment", library), ("settings", settings)]:
        (tmp_path / f"{stem}.json").write_text(json.dumps(content))
    ends = transceivers(file)
    services = write_services(
        tmp_path, [ends[0], ends[1 if name == "multiband" else -1]], tmp_path / "equipment.json", 2
    )
    profiles = [EXAMPLES / "std_medium_gain_advanced_config.json", EXAMPLES / "Juniper-BoosterHG.json"]
    ours = plan(
        file,
        services,
        "-e",
        tmp_path / "equipment.json",
        "--sim-params",
        tmp_path / "settings.json",
        "--extra-config",
        *profiles,
    )["1"]
    SimParams.set_params(settings)
    parts = json_io.load_equipments_and_configs(tmp_path / "equipment.json", [], profiles)
    network, _, _ = worker_utils.designed_network(parts, json_io.network_from_json(json.loads(file.read_text()), parts))
    wanted = json_io.requests_from_json(json.loads(services.read_text()), parts)[1]
    wanted.nodes_list = [wanted.destination]
    wanted.loose_list = ["STRICT"]
    path = request.compute_constrained_path(network, wanted)
    request.propagate(path, wanted, parts)
    gaps = [abs(own - theirs) for (_, own), theirs in zip(ours["comb"]["channels"], path[-1].snr_01nm, strict=True)]
    worst = max(gaps[channel - 1] for channel in computed) if has_raman else max(gaps)
    print(f"{file.name}, Raman {has_raman}: {len(gaps)} channels, at most {worst:.3f} dB apart")
    assert worst <= (0.3 if has_raman else 0.05)
