"""The sheets and settings that GNPy's own examples leave out, compared with GNPy, and faults in workbooks."""

import json
import subprocess

import openpyxl
import pytest
from harness import LIGHTPATH, TOOLS, run
from responses import compare
from studies import EXAMPLES, PROFILES
from test_gnpy import plan, write_services

LIBRARY = EXAMPLES / "eqpt_config.json"
AMPLIFIER = ["amp type", "amp gain", "delta p", "tilt", "att_out"]
# GNPy wants each header in row 5, below a row that marks the two directions.
HEADERS = {
    "Nodes": [[], ["City", "State", "Country", "Region", "Latitude", "Longitude", "Type"]],
    "Links": [[None, None, "east", "west"], ["Node A", "Node Z", "Distance (km)", "Distance (km)"]],
    "Eqpt": [[None, None, "east", *[None] * 4, "west"], ["Node A", "Node Z", *AMPLIFIER, *AMPLIFIER]],
    "Roadms": [
        [],
        [
            "Node A",
            "Node Z",
            "per degree target power (dBm)",
            "type_variety",
            "from degrees",
            "from degree to degree impairment id",
        ],
    ],
}


def site(name, kind):
    return [name, None, None, None, 0, 0, kind]


def sheets():
    """A chain of three ROADMs. The middle one has a target and a profile of its own toward C."""
    return {
        "Nodes": [site("A", "ROADM"), site("hut", "ILA"), site("B", "ROADM"), site("C", "ROADM")],
        "Links": [["A", "hut", 70], ["hut", "B", 60], ["B", "C", 90, 95]],
        "Eqpt": [["B", "hut"], ["B", "C", "std_medium_gain"]],
        "Roadms": [["B", "C", -23, "detailed_impairments", "hut", "3"]],
    }


def workbook(folder, content):
    book = openpyxl.Workbook()
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row in [[], [], [], *HEADERS[name], *rows]:
            sheet.append(row)
    book.save(folder / "network.xlsx")
    return folder / "network.xlsx"


@pytest.fixture
def library(tmp_path):
    """GNPy's, with a fourth profile: a way through that is lossy enough to show."""
    content = json.loads(LIBRARY.read_text())
    content["Edfa"] = [kind for kind in content["Edfa"] if "advanced_config_from_json" not in kind]
    profiles = content["Roadm"][-1]["roadm-path-impairments"]
    (express,) = profiles[0]["roadm-express-path"]
    profiles.append({"roadm-path-impairments-id": 3, "roadm-express-path": [express | {"roadm-maxloss": 26}]})
    (tmp_path / "library.json").write_text(json.dumps(content))
    return tmp_path / "library.json"


def test_the_settings_of_single_degrees(tmp_path, library):
    network = workbook(tmp_path, sheets())
    services = write_services(tmp_path, ["trx A", "trx C"], library)
    assert compare(tmp_path, network, services, library) == {}

    run(TOOLS / "gnpy-convert-xls", network, "--output", tmp_path / "legacy.json")
    run(TOOLS / "gnpy-convert-yang", "--legacy-to-yang", tmp_path / "legacy.json", "-o", tmp_path / "yang.json")
    of_workbook = plan(network, services, "-e", library)["1"]["comb"]
    assert plan(tmp_path / "yang.json", services, "-e", library)["1"]["comb"] == of_workbook

    plain = workbook(tmp_path, sheets() | {"Roadms": []})
    assert plan(plain, services, "-e", library)["1"]["comb"]["mean_gsnr_db"] > of_workbook["mean_gsnr_db"] + 0.5


@pytest.mark.parametrize(
    "sheet, row, message",
    [
        ("Nodes", site("A", "ROADM"), '"A" is listed twice'),
        ("Nodes", site("D", "ROADM"), '"D" is on no link'),
        ("Nodes", site("D", "shed"), "is taken as ILA"),
        ("Nodes", site("C", "FUSED"), "a FUSED site has two links"),
        ("Links", ["A", "hat", 10], 'did you mean "hut"'),
        ("Links", ["a", "HUT", 10], "A to hut is listed twice"),
        ("Links", [None, "C", 10], "(Node A): is empty"),
        ("Links", ["A", "C", "#REF!"], "Links!C9 (Distance): #REF!"),
        ("Eqpt", ["A", "C"], "no such link"),
        ("Eqpt", ["B", "C"], "this pair is listed twice"),
        ("Roadms", ["B", "hut", None, None, "C", "0 | 1"], "2 ids for 1 from degrees"),
        ("Roadms", ["A", "hut", -21], "is not one of its degrees"),
    ],
)
def test_a_fault_in_a_row_is_named(tmp_path, library, sheet, row, message):
    content = sheets()
    content[sheet].append(row)
    command = [LIGHTPATH, "import", workbook(tmp_path, content), "-e", library]
    assert message in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_measured_raman_curve_is_taken_over_in_our_units(tmp_path):
    network = json.loads((EXAMPLES / "raman_edfa_example_network.json").read_text())
    curve = {"g0": [0, 4e-4, 0], "frequency_offset": [0, 13e12, 40e12], "reference_frequency": 206e12}
    (fiber,) = (each for each in network["elements"] if each["type"] == "RamanFiber")
    fiber["params"]["raman_coefficient"] = curve
    (tmp_path / "raman.json").write_text(json.dumps(network))
    profiles = [EXAMPLES / name for name in PROFILES]
    output = json.loads(run(LIGHTPATH, "import", tmp_path / "raman.json", "-e", LIBRARY, "--extra-config", *profiles))

    kinds = output["ietf-network:networks"]["network"][0]["lightpath-optical:equipment"]["fiber-type"]
    (gain,) = (kind["raman-gain"] for kind in kinds if "raman-gain" in kind)
    # 4e-4 per watt and metre are 0.4 per watt and kilometre.
    assert {"offset": "13.0", "gain": "0.4"} in gain["point"]
    assert gain["pump-frequency"] == "206.0"


def test_a_degree_with_two_design_bands_gets_an_amplifier_for_each(tmp_path):
    bands = [{"f_min": 191.3e12, "f_max": 196e12}, {"f_min": 186.6e12, "f_max": 190e12}]
    fiber = {"length": 80, "length_units": "km", "loss_coef": 0.2}
    elements = [
        {"uid": "A", "type": "Roadm", "params": {"per_degree_design_bands": {"booster": bands}}},
        {"uid": "booster", "type": "Multiband_amplifier"},
        {"uid": "fiber", "type": "Fiber", "type_variety": "SSMF", "params": fiber},
        {"uid": "preamp", "type": "Multiband_amplifier", "type_variety": "std_medium_gain_multiband"},
        {"uid": "B", "type": "Roadm"},
    ]
    uids = [element["uid"] for element in elements]
    connections = [{"from_node": a, "to_node": b} for a, b in zip(uids, uids[1:], strict=False)]
    (tmp_path / "line.json").write_text(json.dumps({"elements": elements, "connections": connections}))
    output = json.loads(run(LIGHTPATH, "import", tmp_path / "line.json", "-e", EXAMPLES / "eqpt_config_multiband.json"))

    (link,) = output["ietf-network:networks"]["network"][0]["ietf-network-topology:link"]
    booster, _, preamp = link["lightpath-optical:line"]["element"]
    assert len(booster["band-amplifier"]) == 2
    assert {each["type"] for each in preamp["band-amplifier"]} == {"std_medium_gain_C", "std_medium_gain_L"}
