import json

import pytest
from harness import ROOT, TOOLS, fetch, free_address, issue_certificate, line_with, prometheus, run, tunnel, until
from pygnmi.spec.v080 import gnmi_pb2 as pb

TRACE = "ab" * 16
PARENT = "cd" * 8


def exporting_to(start, protocol, *settings, scheme="http"):
    """Returns the collector's receiver, and the variables that make a server send to it."""
    addresses = {"grpc": free_address(), "http/protobuf": free_address()}
    receiver = start(TOOLS / "otlp", *addresses.values(), *settings)
    line_with(receiver, "{}")
    return receiver, {
        "OTEL_EXPORTER_OTLP_ENDPOINT": f"{scheme}://{addresses[protocol]}",
        "OTEL_EXPORTER_OTLP_PROTOCOL": protocol,
        "OTEL_BSP_SCHEDULE_DELAY": "100",
        "OTEL_METRIC_EXPORT_INTERVAL": "500",
    }


def attributes_of(holder):
    return {each["key"]: next(iter(each["value"].values())) for each in holder["attributes"]}


@pytest.mark.parametrize("protocol", ["grpc", "http/protobuf"])
def test_traces_and_metrics_reach_the_collectors_receiver(serve, start, protocol):
    receiver, variables = exporting_to(start, protocol)
    server = serve("--demo", env=variables)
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
    line_with(receiver, "lightpath.rpc.duration")
    line_with(receiver, "lightpath.tunnel.gsnr_db")


@pytest.mark.parametrize("protocol", ["grpc", "http/protobuf"])
@pytest.mark.parametrize("trust", ["SSL_CERT_FILE", "OTEL_EXPORTER_OTLP_CERTIFICATE"])
def test_both_signals_go_out_over_tls_with_a_client_certificate(serve, start, tmp_path, protocol, trust):
    authority, certificate, key = issue_certificate(tmp_path / "tls")
    settings = [f"tls::cert_file={certificate}", f"tls::key_file={key}", f"tls::client_ca_file={authority}"]
    receiver, variables = exporting_to(start, protocol, *settings, scheme="https")
    variables[trust] = str(authority)
    variables["OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE"] = str(certificate)
    variables["OTEL_EXPORTER_OTLP_CLIENT_KEY"] = str(key)
    server = serve(env=variables)
    line_with(receiver, "lightpath.leader")
    server.update("/te/tunnels/tunnel[name=t]", {"description": "traced"})
    line_with(receiver, "resourceSpans", "gnmi.gNMI/Set")


def test_the_series_of_20000_tunnels_reach_a_collector_that_takes_4_mib(serve, start):
    receiver, variables = exporting_to(start, "grpc")
    server = serve(env=variables)
    names = {f"{number:0200}" for number in range(20_000)}
    server.update("/te/tunnels", {"tunnel": [{"name": name} for name in names]})
    while names:
        export = json.loads(line_with(receiver, "lightpath.tunnel.up"))
        metrics = export["resourceMetrics"][0]["scopeMetrics"][0]["metrics"]
        (metric,) = [each for each in metrics if each["name"] == "lightpath.tunnel.up"]
        names -= {attributes_of(point)["tunnel"] for point in metric["gauge"]["dataPoints"]}


def test_replicas_have_identities_of_their_own_and_a_clients_mistake_is_no_error_of_the_span(serve, start):
    receiver, variables = exporting_to(start, "grpc")
    servers = [serve("--demo", env=variables) for _ in range(2)]
    identities = set()
    for server in servers:
        with pytest.raises(Exception, match="no data"):
            server.read("/te/tunnels/tunnel[name=none]")
        (traces,) = json.loads(line_with(receiver, "resourceSpans", "gnmi.gNMI/Get"))["resourceSpans"]
        identities.add(attributes_of(traces["resource"])["service.instance.id"])
        (span,) = [each for each in traces["scopeSpans"][0]["spans"] if each["name"] == "gnmi.gNMI/Get"]
        assert span["status"] == {}
        assert attributes_of(span)["rpc.service"] == "gnmi.gNMI"
    assert len(identities) == 2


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
    query = prometheus(start, tmp_path, job)
    for panel in json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]:
        assert until(lambda panel=panel: query(panel["targets"][0]["expr"]))


def test_promtool_passes_the_metrics_and_the_rules(demo):
    run("promtool", "check", "metrics", input=fetch(f"{demo.web}metrics"))
    run("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yaml")
    run("promtool", "test", "rules", ROOT / "deploy/prometheus/alerts_test.yaml")
