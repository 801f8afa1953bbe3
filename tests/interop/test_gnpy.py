"""GNPy's answers: for the reference studies, its other examples, and random networks."""

import json
import random

import pytest
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request
from harness import LIGHTPATH, TOOLS, run, study
from responses import DETOUR, MAKES_WAY, NODE_DISJOINT, WAY_BACK, WHOLE_SET, compare
from studies import EXAMPLES, PROFILES, folder_of, service, transceivers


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
    meant = compare(tmp_path, network, write_services(tmp_path, ends, equipment), equipment)
    assert set(meant.values()) <= {DETOUR}


@pytest.mark.parametrize("network, services", [(".xls", ".xls"), (".json", "_services.json")])
def test_the_example_services(tmp_path, network, services):
    files = [EXAMPLES / f"meshTopologyExampleV2{end}" for end in [network, services]]
    assert compare(tmp_path, *files, EXAMPLES / "eqpt_config.json") == {}


def test_pluggables_with_their_power_limits(tmp_path):
    library = json.loads((EXAMPLES / "extra_eqpt_config.json").read_text())
    (extra := tmp_path / "extra.json").write_text(json.dumps({"Transceiver": library["Transceiver"]}))
    files = [EXAMPLES / name for name in ["meshTopologyExampleV2.json", "service_pluggable.json", "eqpt_config.json"]]
    assert compare(tmp_path, *files, "--extra-equipment", extra) == {}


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
    services = write_services(tmp_path, transceivers(network), equipment, 12, seed)
    assert set(compare(tmp_path, network, services, equipment, "--one-way").values()) <= {DETOUR}


@pytest.mark.parametrize("seed", [0, 7])
def test_by_default_the_way_back_is_checked_as_for_a_bidirectional_request(tmp_path, seed):
    """The two fibres of a link differ in these networks."""
    network, equipment = random_study(tmp_path, seed)
    services = write_services(tmp_path, transceivers(network), equipment, 12, seed)
    study = [network, services, "-e", equipment]
    by_default, one_way = plan(*study), plan(*study, "--one-way")
    edit(services, lambda content: [each.update(bidirectional=True) for each in content["path-request"]])
    assert set(compare(tmp_path, network, services, equipment).values()) <= {DETOUR, WAY_BACK}
    assert plan(*study) == by_default != one_way


def edit(file, change):
    content = json.loads(file.read_text())
    change(content)
    file.write_text(json.dumps(content))


@pytest.mark.parametrize("seed", range(4))
def test_disjoint_sets(tmp_path, seed):
    """Three pairs, of which the first has one source and one destination. Every other request goes both ways."""
    network, equipment = random_study(tmp_path, seed)
    services = write_services(tmp_path, transceivers(network), equipment, 6, seed)

    def pair_up(content):
        requests = content["path-request"]
        for number, each in enumerate(requests):
            each["bidirectional"] = number % 2 == 1
            ends = requests[number - number % 2]
            names = ["source", "src-tp-id"] + ["destination", "dst-tp-id"] * (number == 1)
            if number == 1 or each["destination"] != ends["source"]:
                each |= {name: ends[name] for name in names}
        svec = {"relaxable": False, "disjointness": "node link" if seed % 2 else "link"}
        content["synchronization"] = [
            {"synchronization-id": str(at), "svec": svec | {"request-id-number": [str(at), str(at + 1)]}}
            for at in [0, 2, 4]
        ]

    edit(services, pair_up)
    meant = compare(tmp_path, network, services, equipment, "--one-way")
    assert set(meant.values()) <= {DETOUR, MAKES_WAY, NODE_DISJOINT, WHOLE_SET}


def test_blocked_requests_and_combs_off_the_grid(tmp_path):
    def request(number, mode, spacing, **more):
        each = service(number, ["trx Brest_KLA", "trx Vannes_KBE"], "Voyager", mode, spacing)
        each["path-constraints"]["te-bandwidth"] |= more
        return each

    slot = {"effective-freq-slot": [{"N": 0, "M": 4}]}
    requests = [
        request(0, "mode 1", 56.25e9),
        request(1, "mode 1", 40e9, path_bandwidth=300e9),
        request(2, None, 25e9),
        request(3, "mode 2", 75e9),
        request(4, "mode 1", 50e9, path_bandwidth=30e12),
        request(5, None, 50e9, path_bandwidth=900e9, **slot),
        request(6, "mode 3", 62.5e9),
    ]
    (services := tmp_path / "services.json").write_text(json.dumps({"path-request": requests}))
    library = json.loads((EXAMPLES / "eqpt_config.json").read_text())
    (voyager,) = (kind for kind in library["Transceiver"] if kind["type_variety"] == "Voyager")
    next(mode for mode in voyager["mode"] if mode["format"] == "mode 2")["OSNR"] = 35
    too_little = [{"chromatic_dispersion": 100, "penalty_value": 1}, {"pmd": 30, "penalty_value": 0.5}]
    next(mode for mode in voyager["mode"] if mode["format"] == "mode 3")["penalties"] = too_little
    (equipment := tmp_path / "equipment.json").write_text(json.dumps(library))
    profiles = [EXAMPLES / name for name in PROFILES]
    network = EXAMPLES / "meshTopologyExampleV2.json"
    assert compare(tmp_path, network, services, equipment, "--extra-config", *profiles) == {}
    # GNPy holds what it loads against its YANG modules.
    assert len(json_io.load_gnpy_json(tmp_path / "ours.json")["response"]) == len(requests)
    reasons = [line.split(",")[4] for line in (tmp_path / "ours.csv").read_text().splitlines()[3:]]
    assert reasons == [
        "NO_FEASIBLE_BAUDRATE_WITH_SPACING",
        "MODE_NOT_FEASIBLE",
        "NO_SPECTRUM",
        "NOT_ENOUGH_RESERVED_SPECTRUM",
        "MODE_NOT_FEASIBLE",
    ]


def test_a_receiver_model_passes_and_fails_where_gnpys_does(tmp_path):
    """The modes differ only in their receiver's noise, in steps of about 0.1 dB of margin around the threshold.

    GNPy puts the SNR into the BER formula in dB, and we as a ratio. This k2 makes the threshold 10, where they agree.
    """
    network, equipment = random_study(tmp_path, 0)
    count = 40

    def mode(number):
        receiver = {"k1": 0.375, "k2": 0.18665, "rx-ref-channel-power-dbm": -8, "BER-threshold": 0.02}
        receiver |= {"snr_trx_db_0.1nm": 27, "snr_prx_db_0.1nm": 62 + number / 5}
        figures = {"baud_rate": 32e9, "OSNR": 12, "bit_rate": 100e9, "roll_off": 0.15, "tx_osnr": 30, "cost": 1}
        penalties = [{"chromatic_dispersion": 20000, "penalty_value": 1}]
        return {"format": f"m{number}", **figures, "min_spacing": 50e9, "detailed_rx": receiver, "penalties": penalties}

    kind = {"type_variety": "rx", "frequency": {"min": 191.35e12, "max": 196.1e12}, "mode": [*map(mode, range(count))]}
    edit(equipment, lambda library: library.update(Transceiver=[kind]))
    requests = [service(number, ["trx 0", "trx 1"], "rx", f"m{number}", 50e9) for number in range(count)]
    (services := tmp_path / "services.json").write_text(json.dumps({"path-request": requests}))
    assert compare(tmp_path, network, services, equipment, "--one-way") == {}
    assert 3 < (tmp_path / "ours.csv").read_text().count("MODE_NOT_FEASIBLE") < count - 3


def test_a_transceiver_on_two_roadms(tmp_path):
    """GNPy fails on a request whose shortest route passes through it, so there is none."""
    network, equipment = random_study(tmp_path, 1)

    def home_twice(content):
        content["elements"].append({"uid": "trx both", "type": "Transceiver"})
        for roadm in ["roadm 1", "roadm 4"]:
            content["connections"] += [
                {"from_node": "trx both", "to_node": roadm},
                {"from_node": roadm, "to_node": "trx both"},
            ]

    edit(network, home_twice)
    pairs = [["trx both", "trx 2"], ["trx 5", "trx both"]]
    requests = [service(number, ends, "Voyager", "mode 1", 50e9) for number, ends in enumerate(pairs)]
    (services := tmp_path / "services.json").write_text(json.dumps({"path-request": requests}))
    assert compare(tmp_path, network, services, equipment) == {}


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_redesign_for_each_request(tmp_path, seed):
    network, equipment = random_study(tmp_path, seed)
    services = write_services(tmp_path, transceivers(network), equipment, 8, seed)

    def vary(content):
        for number, each in enumerate(content["path-request"]):
            each["bidirectional"] = True
            wanted = each["path-constraints"]["te-bandwidth"]
            wanted["output-power"] = [0.0005, 0.001, 0.002, 0.003][number % 4]
            if number % 3 == 0:
                wanted["max-nb-of-channel"] = 30

    edit(services, vary)
    meant = compare(tmp_path, network, services, equipment, "--redesign-per-request")
    assert set(meant.values()) <= {DETOUR, WAY_BACK}
    plain, redesigned = (plan(network, services, "-e", equipment, *more) for more in [[], ["--redesign-per-request"]])
    is_in_power_mode = seed != 3
    assert (plain["2"]["comb"] != redesigned["2"]["comb"]) == is_in_power_mode


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_gnpy_gives_the_same_for_a_network_that_we_have_designed(tmp_path, seed):
    network, equipment = random_study(tmp_path, seed)
    services = write_services(tmp_path, transceivers(network), equipment, 8, seed)
    saved = tmp_path / "saved.json"
    run(LIGHTPATH, "import", network, "-e", equipment, "--save-network", saved)
    assert set(compare(tmp_path, network, services, equipment, "--one-way", gnpy_network=saved).values()) <= {DETOUR}


def test_gnpy_loads_a_workbook_that_we_have_designed(tmp_path):
    book, equipment = EXAMPLES / "meshTopologyExampleV2.xls", EXAMPLES / "eqpt_config.json"
    run(LIGHTPATH, "plan", book, "-e", equipment, "--save-network", tmp_path / "saved.json")
    services = write_services(tmp_path, transceivers(tmp_path / "saved.json"), equipment)
    assert compare(tmp_path, book, services, equipment, gnpy_network=tmp_path / "saved.json") == {}


def test_gnpy_loads_a_list_of_links_with_the_built_in_library(tmp_path):
    (links := tmp_path / "links.csv").write_text("from,to,km\nA,B,35\nB,C,410\nC,A,260\nA,B,90\n")
    saved, equipment = tmp_path / "saved.json", tmp_path / "library.json"
    run(LIGHTPATH, "import", links, "--save-network", saved, "--save-equipment", equipment)
    services = write_services(tmp_path, transceivers(saved), equipment)
    assert compare(tmp_path, links, services, equipment, gnpy_network=saved) == {}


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
        "--one-way",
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
