import json
import subprocess
from urllib.parse import urlencode

import pytest
from harness import ROOT, TOOLS, fetch, free_address, line_with, run, tunnel, until
from pygnmi.spec.v080 import gnmi_pb2 as pb

TRACE = "ab" * 16
PARENT = "cd" * 8


@pytest.mark.parametrize("protocol", ["grpc", "http/protobuf"])
def test_traces_and_metrics_reach_the_collectors_receiver(serve, start, protocol):
    addresses = {"grpc": free_address(), "http/protobuf": free_address()}
    receiver = start(TOOLS / "otlp", *addresses.values())
    line_with(receiver, "{}")
    variables = {"EXPORTER_OTLP_ENDPOINT": f"http://{addresses[protocol]}", "EXPORTER_OTLP_PROTOCOL": protocol}
    variables |= {"BSP_SCHEDULE_DELAY": "100", "METRIC_EXPORT_INTERVAL": "500"}
    server = serve("--demo", env={f"OTEL_{name}": value for name, value in variables.items()})
    with server.client() as client:
        update = {"path": {"elem": [{"name": "te"}]}, "val": {"json_val": b'{"tunnels": {"tunnel": [{"name": "t"}]}}'}}
        client._gNMIclient__stub.Set(
            pb.SetRequest(update=[update]), metadata=[("traceparent", f"00-{TRACE}-{PARENT}-01")]
        )
    spans = {}
    while len(spans) < 4:
        batch = json.loads(line_with(receiver, TRACE))["resourceSpans"][0]["scopeSpans"][0]["spans"]
        spans |= {span["name"]: span for span in batch if span["traceId"] == TRACE}
    call = spans.pop("gnmi.gNMI/Set")
    assert call["parentSpanId"] == PARENT
    assert {name: span["parentSpanId"] for name, span in spans.items()} == dict.fromkeys(
        ["validate", "route", "commit"], call["spanId"]
    )
    line_with(receiver, "lightpath.tunnel.gsnr_db", "lightpath.rpc.duration")


def test_a_collector_that_is_down_holds_nothing_up(serve):
    server = serve(
        "--demo", env={"OTEL_EXPORTER_OTLP_ENDPOINT": f"http://{free_address()}", "OTEL_BSP_SCHEDULE_DELAY": "10"}
    )
    server.update("/te/tunnels/tunnel[name=t]", tunnel("Paris", "Lyon"))
    assert server.read("/te/tunnels/tunnel[name=t]/operational-state").endswith("-up")
    server.process.terminate()
    assert server.process.wait(60) == 0


def test_prometheus_answers_every_query_of_the_dashboard(demo, start, tmp_path):
    demo.update("/te/tunnels/tunnel[name=blocked]", tunnel("Paris", "Atlantis"))
    job = {"job_name": "lightpath", "scrape_interval": "1s", "static_configs": [{"targets": [demo.web.split("/")[2]]}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    address = free_address()
    flags = [
        f"--config.file={tmp_path}/prometheus.yml",
        f"--storage.tsdb.path={tmp_path}/data",
        f"--web.listen-address={address}",
    ]
    start("prometheus", *flags, stderr=subprocess.DEVNULL)
    for panel in json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]:
        url = f"http://{address}/api/v1/query?{urlencode({'query': panel['targets'][0]['expr']})}"
        assert until(lambda url=url: json.loads(fetch(url))["data"]["result"])


def test_promtool_passes_the_metrics_and_the_rules(demo):
    run("promtool", "check", "metrics", input=fetch(f"{demo.web}metrics"))
    run("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yaml")
    run("promtool", "test", "rules", ROOT / "deploy/prometheus/alerts_test.yaml")
