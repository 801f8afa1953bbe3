"""`lightpath trace` beside what `gnpy-transmission-example` prints, on files and on a server."""

import json
import re
import subprocess
from xml.etree import ElementTree

import pytest
from harness import LIGHTPATH, TOOLS, run
from studies import EXAMPLES, PROFILES
from test_gnpy import edit, random_study

LIBRARY = EXAMPLES / "eqpt_config.json"
MESH = (EXAMPLES / "meshTopologyExampleV2.xls", "trx Brest_KLA", "trx Vannes_KBE")
# GNPy prints two decimals.
CLOSE = 0.011
KINDS = "Transceiver|Roadm|Edfa|Fiber|RamanFiber|Fused|Multiband_amplifier"


def trace(network, source, destination, *flags):
    return json.loads(run(LIGHTPATH, "trace", source, destination, "--network", network, *flags, "--json"))


def gnpy_prints(folder, network, source, destination, *flags):
    command = [TOOLS / "gnpy-transmission-example", network, source, destination, *flags, "--show-channels"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, (done.stdout + done.stderr)[-1500:]
    return re.sub(r"\x1b\[[0-9;]*m", "", done.stdout)


def figure(block, name):
    """`None` if the block has no such line, or one with a figure for each label."""
    found = re.search(rf"^ +{re.escape(name)} +(-?[\d.]+)$", block, re.MULTILINE)
    return found and float(found[1])


def assert_same_channels(ours, printed):
    rows = re.findall(r"^ +\d+ +([\d.]+) +(\S+) +(\S+) +(\S+) +(\S+)$", printed, re.MULTILINE)
    for own, row in zip(ours["channels"], rows, strict=True):
        to_band = own["in_band_gsnr_db"] - own["gsnr_db"]
        ratios = [own[name] + to_band for name in ["osnr_db", "nonlinear_snr_db", "gsnr_db"]]
        assert [own["frequency_thz"], own["signal_dbm"], *ratios] == pytest.approx([*map(float, row)], abs=CLOSE)


def assert_same_elements(ours, printed):
    """Returns how many figures were compared."""
    blocks = re.findall(rf"^(?:{KINDS}) +(.*)\n((?:  .*\n)*)", printed, re.MULTILINE)
    assert [name for name, _ in blocks[1:-1]] == [own["name"] for own in ours["elements"][1:-1]]
    names = {
        "actual pch out (dBm):": "power_dbm",
        "effective gain(dB):": "gain_db",
        "noise figure (dB):": "noise_figure_db",
        "GSNR (0.1nm, dB):": "gsnr_db",
        "OSNR ASE (0.1nm, dB):": "osnr_db",
    }
    count = 0
    for own, (_, block) in zip(ours["elements"], blocks, strict=True):
        for theirs, name in names.items():
            if (value := figure(block, theirs)) is not None:
                assert own[name] == pytest.approx(value, abs=CLOSE), (own, theirs)
                count += 1
    return count


@pytest.mark.parametrize(
    "study, flags",
    [
        (MESH, []),
        (MESH, ["--power", "2.5"]),
        (MESH, ["--spectrum", EXAMPLES / "initial_spectrum2.json"]),
        (MESH, ["--spectrum", EXAMPLES / "initial_spectrum1.json", "--power", "-1"]),
        ((EXAMPLES / "edfa_example_network.json", "Site_A", "Site_B"), []),
        ((EXAMPLES / "edfa_example_network.json", "Site_A", "Site_B"), ["--power", "1"]),
        ((EXAMPLES / "CORONET_Global_Topology.xls", "trx Abilene", "trx Albany"), []),
    ],
)
def test_each_element_and_each_channel(tmp_path, study, flags):
    ours = trace(*study, "-e", LIBRARY, *flags)
    printed = gnpy_prints(tmp_path, *study, "-e", LIBRARY, *flags)
    assert assert_same_elements(ours, printed) >= 6
    assert_same_channels(ours, printed)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_networks(tmp_path, seed):
    network, equipment = random_study(tmp_path, seed)
    study = [network, "trx 1", "trx 4", "-e", equipment]
    ours, printed = trace(*study), gnpy_prints(tmp_path, *study)
    assert assert_same_elements(ours, printed) >= 20
    assert_same_channels(ours, printed)


def test_two_bands_before_and_after_they_are_saved(tmp_path):
    network = EXAMPLES / "multiband_example_network.json"
    (settings := tmp_path / "settings.json").write_text(json.dumps({"raman_params": {"flag": False}}))
    rest = ["trx Site_A", "trx Site_D", "-e", EXAMPLES / "eqpt_config_multiband.json", "--sim-params", settings]
    rest += ["--spectrum", EXAMPLES / "multiband_spectrum.json"]
    ours = trace(network, *rest, "--save-network", tmp_path / "saved.json")
    for file in [network, tmp_path / "saved.json"]:
        assert_same_channels(ours, gnpy_prints(tmp_path, file, *rest))


def test_gnpy_keeps_the_gains_of_saved_spans_that_are_padded(tmp_path):
    rows = [f"N{at},N{at + 1},{3 + at * 2.137:.3f},0.2{at}1357" for at in range(10)]
    (links := tmp_path / "links.csv").write_text("\n".join(["from,to,km,loss_coef", *rows]))
    saved, library = tmp_path / "saved.json", tmp_path / "library.json"
    ours = trace(links, "N0", "N10", "--save-network", saved, "--save-equipment", library)
    assert assert_same_elements(ours, gnpy_prints(tmp_path, saved, "trx N0", "trx N10", "-e", library)) > 60


def test_the_sweep_of_the_library_and_its_best_power(tmp_path):
    (equipment := tmp_path / "library.json").write_text(LIBRARY.read_text())
    edit(equipment, lambda library: library["SI"][0].update(power_range_db=[-4, 4, 1]))
    study = [*MESH, "-e", equipment, "--extra-config", *(EXAMPLES / name for name in PROFILES)]
    printed = gnpy_prints(tmp_path, *study)
    theirs = [float(value) for value in re.findall(r"GSNR \(0.1nm, dB\): +(\S+)", printed)]
    ours = trace(*study, "--plot", tmp_path / "plot.svg")
    assert [point["gsnr_db"] for point in ours["sweep"]] == pytest.approx(theirs, abs=CLOSE)
    assert ours["best_power_dbm"] == ours["power_dbm"] == theirs.index(max(theirs)) - 4
    assert ours["sweep"] == trace(*MESH, "-e", LIBRARY, "--sweep", "-4:4:1")["sweep"]

    charts = ElementTree.parse(tmp_path / "plot.svg").findall("{*}g")
    dots = [len(chart.findall("{*}circle")) for chart in charts]
    assert dots == [len(ours["elements"]), 2 * len(ours["elements"]), 2 * len(ours["channels"]), 2 * len(theirs)]
