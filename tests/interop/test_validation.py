"""Our verdict on generated documents, beside yanglint's."""

import base64
import json
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

from harness import ROOT, run

SCHEMA = json.loads((ROOT / "yang/schema.json").read_text())
NODES = SCHEMA["nodes"]
BASES = dict(SCHEMA["identities"])
CHILDREN = [[] for _ in NODES]
for number, node in list(enumerate(NODES))[1:]:
    if (
        not node.get("state")
        and node["kind"] not in ["rpc", "action"]
        and (node["parent"] == 0 or any(node["parent"] in each for each in CHILDREN[: node["parent"]]))
    ):
        CHILDREN[node["parent"]].append(number)
CONFIG = [number for children in CHILDREN for number in children]
TEXTS = ["1", "10.0.0.1", "0a:ff", "1-3,7", "1", "256.0.0.1", "0a:f", "a b", "1,", "0x1.8p3", "2001:db8::1"]


def derives(identity, base):
    return BASES[identity] is not None and (BASES[identity] == base or derives(BASES[identity], base))


def value(kind, rng, is_wild):
    """Always in the JSON form of its type, since other forms are where our input is more liberal."""
    if isinstance(kind, str):
        return [None] if kind == "empty" else rng.random() < 0.7
    ((name, facts),) = kind.items()
    if name == "union":
        chosen = value(rng.choice(facts), rng, is_wild)
        return "10.0.0.1" if chosen == "1" else chosen
    if name in ["integer", "decimal"]:
        low, high = map(int, facts["range"])
        number = rng.choice(
            [low - 1, high + 1, low, high] if is_wild else [max(low, 1), max(low, 1), min(high, max(low, 1) + 5)]
        )
        if name == "integer":
            return str(number) if facts["bits"] == 64 else number
        whole, fraction = divmod(abs(number), 10 ** facts["digits"])
        return f"{'-' if number < 0 else ''}{whole}.{fraction:0{facts['digits']}}"
    if name in ["enumeration", "bits"]:
        return "nonsense" if is_wild else rng.choice(facts)
    if name == "identity":
        return rng.choice([each for each in BASES if is_wild or derives(each, facts)] or [facts])
    if name == "binary":
        return "*" if is_wild else base64.b64encode(b"1").decode()
    tame = {"dotted-quad": "10.0.0.1", "te-node-id": "10.0.0.1", "hex-string": "0a:ff"}.get(facts["name"], "1")
    return rng.choice(TEXTS) if is_wild else tame


def member(number):
    node = NODES[number]
    is_qualified = node["parent"] == 0 or NODES[node["parent"]]["module"] != node["module"]
    return f"{SCHEMA['modules'][node['module']]['name']}:{node['name']}" if is_qualified else node["name"]


def put(root, number, rng, is_wild=False):
    """Adds a node with its ancestors, their keys, and most of what they demand. Returns its content."""
    if number == 0:
        return root
    node = NODES[number]
    parent = put(root, NODES[number]["parent"], rng)
    name = member(number)
    is_new = name not in parent
    if node["kind"] in ["leaf", "leaf-list"]:
        content = value(SCHEMA["types"][node["type"]], rng, is_wild)
        parent[name] = [content] if node["kind"] == "leaf-list" else content
        return None
    content = parent.setdefault(name, [{}])[0] if node["kind"] == "list" else parent.setdefault(name, {})
    for child in CHILDREN[number] if is_new else []:
        is_key = NODES[child]["name"] in node.get("keys", [])
        if (is_key or (NODES[child].get("mandatory") and "cases" not in NODES[child])) and rng.random() < 0.99:
            put(root, child, rng)
    for other in mentioned(node) if is_new else []:
        if rng.random() < 0.8:
            put(root, other, rng)
    return content


def mentioned(rule):
    """The nodes at which the paths of a when, a must or a reference end."""
    if isinstance(rule, dict) and rule.get("down"):
        return [rule["down"][-1]["node"]] if rule["down"][-1]["node"] in CONFIG else []
    parts = rule.values() if isinstance(rule, dict) else rule if isinstance(rule, list) else []
    return [number for part in parts for number in mentioned(part)]


def document(target, rng):
    root = {}
    siblings = [each for each in CHILDREN[NODES[target]["parent"]] if "cases" in NODES[each] and "type" in NODES[each]]
    others = [each for each in mentioned(NODES[target]) if rng.random() < 0.7]
    for number in others + rng.sample(siblings, min(len(siblings), rng.random() < 0.2)):
        put(root, number, rng)
    # A container without presence counts only if it has content, so it gets some.
    while NODES[target]["kind"] == "container" and CHILDREN[target] and not NODES[target].get("presence"):
        target = rng.choice(CHILDREN[target])
    put(root, target, rng, is_wild=rng.random() < 0.4)
    return json.dumps(root)


def targets(rng):
    """Each distinct rule several times, each type twice, and some nodes by chance."""
    groups = {}
    for number in CONFIG:
        node = NODES[number]
        for key in [
            ("type", node.get("type")),
            *((kind, node[kind]["text"]) for kind in ["when", "must"] if kind in node),
        ]:
            groups.setdefault(key, []).append(number)
    references = [number for number in CONFIG if "reference" in NODES[number]]
    chosen = [rng.choice(group) for (kind, _), group in groups.items() for _ in range(2 if kind == "type" else 8)]
    return chosen + 2 * references + rng.sample(CONFIG, 150)


def test_our_verdict_is_yanglints(tmp_path):
    rng = random.Random(int(os.environ.get("SEED", 1)))
    documents = [document(target, rng) for target in targets(rng)]

    def theirs(at):
        file = tmp_path / f"{at}.json"
        file.write_text(documents[at])
        command = ["yanglint", "-ii", "-t", "config", "-p", ROOT / "yang", *sorted(ROOT.glob("yang/*.yang")), file]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.stderr[-400:] if done.returncode else "ok"

    ours = run(ROOT / "target/debug/examples/validate", input="\n".join(documents)).splitlines()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = list(zip(ours, pool.map(theirs, range(len(documents))), documents, strict=True))
    print(f"{len(documents)} documents, of which {ours.count('ok')} are valid")
    differences = ["\n".join(each) for each in verdicts if (each[0] == "ok") != (each[1] == "ok")]
    assert not differences, "\n\n".join(differences[:12])
    assert 0.25 < ours.count("ok") / len(ours) < 0.75
