"""No container engine or cluster is used: the files are linted, rendered, and their arguments are run."""

import json
import ssl

import pytest
import yaml
from harness import LIGHTPATH, ROOT, TOOLS, Server, fetch, free_address, issue_certificate, run, until
from test_replicas import Etcd


def test_the_dockerfile_passes_hadolint_and_compose_mounts_files_that_exist():
    run(TOOLS / "hadolint", ROOT / "deploy/Dockerfile")
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"].values()
    mounts = [mount.split(":")[0] for service in services for mount in service["volumes"] if mount.startswith(".")]
    assert mounts and all((ROOT / "deploy" / mount).is_file() for mount in mounts)


def render(folder, values):
    (folder / "values.yaml").write_text(json.dumps(values))
    rendered = yaml.safe_load_all(run(TOOLS / "helm-template", ROOT / "deploy/helm/lightpath", folder / "values.yaml"))
    objects = {each["kind"]: each for each in rendered if each}
    # The validator has no schema of the Prometheus operator.
    (folder / "all.yaml").write_text(yaml.dump_all(each for kind, each in objects.items() if kind != "ServiceMonitor"))
    run(TOOLS / "kubernetes-validate", "--strict", folder / "all.yaml")
    return objects


@pytest.mark.parametrize("kind", ["StatefulSet", "Deployment"])
def test_the_binary_starts_with_what_the_chart_renders(start, tmp_path, kind):
    ports = {name: int(free_address().split(":")[1]) for name in ["gnmi", "http"]}
    values = {
        "bindAddress": "127.0.0.1",
        "ports": ports,
        "secretsPath": str(tmp_path),
        "serviceMonitor": {"enabled": True},
    }
    values |= {"persistence": {"path": str(tmp_path / "data")}, "env": {"LIGHTPATH_MAX_MESSAGE_SIZE": 100000000}}
    if kind == "Deployment":
        values |= {"replicas": 3, "etcd": {"endpoints": Etcd(start, tmp_path, 1).urls}}
    objects = render(tmp_path, values)
    assert objects.keys() == {kind, "Service", "PodDisruptionBudget", "NetworkPolicy", "ServiceMonitor"}
    trust = ssl.create_default_context(cafile=issue_certificate(tmp_path / "tls")[0])
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT
    (tmp_path / "users").mkdir()
    run(LIGHTPATH, "user", "add", "scraper", "--with-token", "--users", tmp_path / "users/users.yaml")
    (container,) = objects[kind]["spec"]["template"]["spec"]["containers"]
    Server(start(LIGHTPATH, *container["args"], env={each["name"]: each["value"] for each in container["env"]}))
    for probe in (container[name]["httpGet"] for name in ["livenessProbe", "readinessProbe"]):
        url = f"{probe['scheme'].lower()}://127.0.0.1:{ports[probe['port']]}{probe['path']}"
        assert until(lambda url=url: fetch(url, context=trust)) == "ok\n"


def test_other_values(tmp_path):
    etcd = {"endpoints": ["https://etcd:2379"], "tlsSecret": "a", "clientCertificate": True, "credentialsSecret": "b"}
    assert "StatefulSet" in render(tmp_path, {})
    assert "Deployment" in render(tmp_path, {"insecure": True, "etcd": {"endpoints": etcd["endpoints"]}})
    assert "--etcd-key=/etc/lightpath/etcd/tls.key" in str(render(tmp_path, {"etcd": etcd}))
    with pytest.raises(AssertionError, match="needs etcd"):
        render(tmp_path, {"replicas": 2})
