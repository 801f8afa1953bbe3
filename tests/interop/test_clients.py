"""gNMI clients. gnmic's part is played by a stand-in unless $GNMIC names the real one."""

import json
import subprocess

import pytest
import yaml
from harness import LIGHTPATH, LIVE_GSNR, ROOT, TOOLS, issue_certificate, line_with, run, study, tunnel


def test_load_conus_set_a_tunnel_and_watch_a_neighbour_lower_its_gsnr(serve, start, tmp_path):
    server = serve()
    file = tmp_path / "conus.json"
    file.write_text(run(LIGHTPATH, "import", *study("conus")))
    run(*server.gnmic("set", "--update-path", "/", "--update-file", file))

    def watch(path):
        return start(*server.gnmic("subscribe", "--format", "flat", "--path", path))

    def add(name):
        value = json.dumps(tunnel("roadm Boston", "roadm Albany"))
        run(*server.gnmic("set", "--update-path", f"/te/tunnels/tunnel[name={name}]", "--update-value", value))

    labels = watch("/te/tunnels")
    gsnr = watch(LIVE_GSNR)
    links = watch("/networks/network/link/spectrum/occupancy")
    add("first")
    assert int(line_with(labels, "first", "flexi-n").split()[-1]) < 0
    alone = float(line_with(gsnr, "first").split()[-1])
    while float(line_with(links, "Boston -> roadm Albany").split()[-1]) == 0:
        pass
    add("neighbour")
    assert 20 < float(line_with(gsnr, "first").split()[-1]) < alone


def test_the_gnmic_configuration_gives_numbers_keyed_by_tunnel_and_link(demo):
    settings = yaml.safe_load((ROOT / "examples/gnmic.yaml").read_text())
    keys = ["[name=", "[name=", "[link-id="]
    for path, key in zip(settings["subscriptions"]["optics"]["paths"], keys, strict=True):
        flags = ["--mode", "once", "--format", "flat", "-e", settings["encoding"], "--path", path]
        lines = run(*demo.gnmic("subscribe", *flags)).strip().splitlines()
        assert lines and all(key in line and float(line.split()[-1]) >= 0 for line in lines)


# pygnmi's threads raise when their channel is closed.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_pygnmi(demo):
    at = "/ietf-te:te/tunnels/tunnel[name=py]"
    with demo.client() as client:
        assert "json_ietf" in client.capabilities()["supported_encodings"]
        client.set(update=[(at, tunnel("Paris", "Lyon")), (f"{at}/description", "unquoted")])
        assert client.get(path=[f"{at}/description"])["notification"][0]["update"][0]["val"] == "unquoted"
        for mode in ["once", "poll", "stream"]:
            wanted = {"mode": mode, "subscription": [{"path": f"{at}/operational-state", "mode": "on_change"}]}
            subscription = client.subscribe2({**wanted, "encoding": "json"})
            assert subscription.get_update(timeout=30)["update"]["update"][0]["val"].endswith("tunnel-state-up")
        client.set(delete=[at])
        assert "delete" in subscription.get_update(timeout=30)["update"]
        subscription.close()


def test_pygnmi_with_tls_and_a_password(serve, tmp_path):
    authority, certificate, key = issue_certificate(tmp_path)
    users = tmp_path / "users.yaml"
    run(LIGHTPATH, "user", "add", "reader", "--users", users, input="secret\n")
    server = serve("--demo", "--tls-cert", certificate, "--tls-key", key, "--users", users)
    with server.client(path_root=str(authority), username="reader", password="secret", override="localhost") as client:
        assert client.get(path=["/networks/network/network-id"])["notification"][0]["update"][0]["val"] == "europe"


def test_gnmi_cli(demo):
    def gnmi_cli(*flags):
        return run(TOOLS / "gnmi_cli", "-address", demo.address, "-insecure", *flags)

    path = 'elem{name:"te"} elem{name:"tunnels"} elem{name:"tunnel" key{key:"name" value:"x"}} elem{name:"description"}'
    assert "ietf-wdm-tunnel" in gnmi_cli("-capabilities")
    gnmi_cli("-set", "-proto", f'update{{path{{{path}}} val{{string_val:"by the cli"}}}}')
    assert "by the cli" in gnmi_cli("-get", "-proto", f"path{{{path}}} encoding:PROTO")
    for mode in [["once"], ["polling", "-polling_interval", "10ms", "-count", "2"], ["streaming", "-sd", "1s"]]:
        command = [TOOLS / "gnmi_cli", "-address", demo.address, "-insecure", "-q", "te/tunnels/tunnel[name=x]", "-qt"]
        assert "by the cli" in subprocess.run(command + mode, capture_output=True, text=True, timeout=60).stdout


def test_telegraf_with_the_example_configuration(demo, start, tmp_path):
    config = tmp_path / "telegraf.conf"
    config.write_text((ROOT / "examples/telegraf.conf").read_text().replace("127.0.0.1:57400", demo.address))
    telegraf = start(TOOLS / "telegraf", config)
    seen = {}
    while len(seen) < 2:
        metric = json.loads(telegraf.stdout.readline())
        if metric["fields"].keys() & {"gsnr_db", "occupancy"}:
            seen[metric["name"]] = metric
    assert seen["tunnel"]["fields"]["gsnr_db"] > 10 and seen["tunnel"]["tags"]["name"]
    assert seen["tunnel"]["fields"]["health"] == "ok"
    assert seen["spectrum"]["fields"]["occupancy"] >= 0 and seen["spectrum"]["tags"]["link_id"]


def test_goyang_with_which_gnmic_generates_paths_reads_the_modules():
    tree = run(TOOLS / "goyang", "--format", "tree", "--path", ROOT / "yang", *sorted(ROOT.glob("yang/*.yang")))
    assert all(name in tree for name in ["estimated-gsnr", "occupancy", "ts-list"])
