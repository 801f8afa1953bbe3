"""No container engine or cluster is used: the files are linted, rendered, and their arguments are run."""

import json
import ssl

import pytest
import yaml
from etcd_cluster import Etcd
from harness import LIGHTPATH, ROOT, TOOLS, Server, fetch, free_address, issue_certificate, prometheus, run, until

CHART = ROOT / "deploy/helm/lightpath"
WITHOUT_USERS = {"users": {"secret": ""}, "tls": {"clientCertificates": True}}


def test_the_dockerfile_passes_hadolint_and_compose_mounts_files_that_exist():
    run(TOOLS / "hadolint", ROOT / "deploy/Dockerfile")
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"].values()
    mounts = [mount.split(":")[0] for service in services for mount in service["volumes"] if mount.startswith(".")]
    assert mounts and all((ROOT / "deploy" / mount).is_file() for mount in mounts)


def render(folder, values):
    (folder / "values.yaml").write_text(json.dumps(values))
    options = [CHART, "--namespace", "optical", "--values", folder / "values.yaml"]
    rendered = yaml.safe_load_all(run(TOOLS / "helm", "template", "core", *options))
    run(TOOLS / "helm", "lint", "--strict", *options)
    objects = {each["kind"]: each for each in rendered if each}
    # The validator has no schema of the Prometheus operator.
    (folder / "all.yaml").write_text(yaml.dump_all(each for kind, each in objects.items() if kind != "ServiceMonitor"))
    run(TOOLS / "kubernetes-validate", "--strict", folder / "all.yaml")
    return objects


def on_loopback(folder):
    return {
        "bindAddress": "127.0.0.1",
        "ports": {name: int(free_address().split(":")[1]) for name in ["gnmi", "http"]},
        "secretsPath": str(folder),
        "persistence": {"path": str(folder / "data")},
    }


def container_of(workload):
    (container,) = workload["spec"]["template"]["spec"]["containers"]
    return container


def start_pod(start, folder, workload):
    """Makes the secrets, runs the container's command, and waits for its probes."""
    trust = ssl.create_default_context(cafile=issue_certificate(folder / "tls")[0])
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT
    (folder / "users").mkdir()
    token = run(LIGHTPATH, "user", "add", "scraper", "--with-token", "--users", folder / "users/users.yaml")
    (folder / "token").write_text(token)

    container = container_of(workload)
    Server(start(LIGHTPATH, *container["args"], env={each["name"]: each["value"] for each in container["env"]}))
    ports = {each["name"]: each["containerPort"] for each in container["ports"]}
    for probe in (container[name]["httpGet"] for name in ["livenessProbe", "readinessProbe"]):
        url = f"{probe['scheme'].lower()}://127.0.0.1:{ports[probe['port']]}{probe['path']}"
        until(lambda url=url: fetch(url, context=trust) == "ok\n")


@pytest.mark.parametrize("kind", ["StatefulSet", "Deployment"])
def test_the_binary_starts_with_what_the_chart_renders(start, tmp_path, kind):
    values = on_loopback(tmp_path)
    values |= {"serviceMonitor": {"enabled": True}, "env": {"LIGHTPATH_MAX_MESSAGE_SIZE": 100000000}}
    if kind == "Deployment":
        values |= {"replicas": 3, "etcd": {"endpoints": Etcd(start, tmp_path, 1).urls}}
    objects = render(tmp_path, values)
    assert objects.keys() == {kind, "Service", "PodDisruptionBudget", "NetworkPolicy", "ServiceMonitor"}
    start_pod(start, tmp_path, objects[kind])


def test_other_values(tmp_path):
    etcd = {"endpoints": ["https://etcd:2379"], "tlsSecret": "a", "clientCertificate": True, "credentialsSecret": "b"}
    assert "StatefulSet" in render(tmp_path, {})
    assert "Deployment" in render(tmp_path, {"insecure": True, "etcd": {"endpoints": etcd["endpoints"]}})
    assert "--etcd-key=/etc/lightpath/etcd/tls.key" in str(render(tmp_path, {"etcd": etcd}))
    assert "--listen=[::]:57400" in str(render(tmp_path, {"bindAddress": "::"}))
    pod = {"name": "POD", "valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}
    assert pod in container_of(render(tmp_path, {"extraEnv": [pod]})["StatefulSet"])["env"]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"replicas": 2}, "needs etcd.endpoints"),
        ({"users": {"secret": ""}}, "give users.secret"),
        ({"etcd": {"endpoints": ["etcd:2379"], "clientCertificate": True}}, "needs etcd.tlsSecret"),
        ({"etcd": {"endpoints": ["http://etcd:2379"], "tlsSecret": "a"}}, "is plaintext"),
        (WITHOUT_USERS | {"serviceMonitor": {"enabled": True}}, "clientSecret is needed"),
    ],
)
def test_values_that_cannot_work_are_refused(tmp_path, values, cause):
    with pytest.raises(AssertionError, match=cause):
        render(tmp_path, values)


def test_an_empty_list_of_sources_admits_nobody(tmp_path):
    def rules(policy):
        return render(tmp_path, {"networkPolicy": policy})["NetworkPolicy"]["spec"]["ingress"]

    assert rules({"httpFrom": []}) == [{"ports": [{"port": "gnmi"}], "from": [{"podSelector": {}}]}]
    assert rules({"httpFrom": [], "gnmiFrom": []}) == []


def scrape_config(endpoint, secrets):
    """What the Prometheus operator makes of an endpoint. `secrets` has the files of each secret."""

    def file_of(reference):
        return str(secrets[reference["name"]][reference["key"]])

    tls = endpoint["tlsConfig"]
    config = {"job_name": "lightpath", "scrape_interval": "1s", "scheme": endpoint["scheme"]}
    config["tls_config"] = {"server_name": tls["serverName"], "ca_file": file_of(tls["ca"]["secret"])}
    if "cert" in tls:
        config["tls_config"] |= {"cert_file": file_of(tls["cert"]["secret"]), "key_file": file_of(tls["keySecret"])}
    if "authorization" in endpoint:
        config["authorization"] = {"credentials_file": file_of(endpoint["authorization"]["credentials"])}
    return config


@pytest.mark.parametrize("has_users", [True, False])
def test_prometheus_scrapes_as_the_service_monitor_says(start, tmp_path, has_users):
    values = on_loopback(tmp_path) | ({} if has_users else WITHOUT_USERS)
    values["serviceMonitor"] = {"enabled": True, "serverName": "localhost", "clientSecret": "" if has_users else "own"}
    objects = render(tmp_path, values)
    start_pod(start, tmp_path, objects["StatefulSet"])

    # These are the only keys that `kubectl create secret tls` makes.
    pair = {name: tmp_path / "tls" / name for name in ["tls.crt", "tls.key"]}
    secrets = {"lightpath-tls": pair, "own": pair, "lightpath-metrics": {"token": tmp_path / "token"}}
    job = scrape_config(objects["ServiceMonitor"]["spec"]["endpoints"][0], secrets)
    job["static_configs"] = [{"targets": [f"127.0.0.1:{values['ports']['http']}"]}]
    query = prometheus(start, tmp_path, job)
    assert until(lambda: query("lightpath_ready"))
