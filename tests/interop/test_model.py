"""The schema, the protocol and the output, against the standards' tables."""

import csv
import json
import sys

import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet
from harness import REFERENCE, ROOT, run, study

SCHEMA = json.loads((ROOT / "yang/schema.json").read_text())


def table(name):
    with open(REFERENCE / "model" / name, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def type_name(kind):
    if isinstance(kind, str):
        return kind
    ((name, facts),) = kind.items()
    if name == "integer":
        return f"{'' if facts['signed'] else 'u'}int{facts['bits']}"
    return {"decimal": "decimal64", "identity": "identityref"}.get(name, name)


def test_every_standard_node_is_as_the_standard_has_it():
    paths, ours = [""], {}
    for node in SCHEMA["nodes"][1:]:
        module, parent = SCHEMA["modules"][node["module"]]["name"], SCHEMA["nodes"][node["parent"]]
        is_qualified = node["parent"] == 0 or parent["module"] != node["module"]
        paths.append(f"{paths[node['parent']]}/{module + ':' if is_qualified else ''}{node['name']}")
        ours[paths[-1]] = node
    rows, faults = table("schema.tsv"), []
    for row in rows:
        facts = dict(fact.split("=", 1) for fact in row["facts"].split("; ") if "=" in fact)
        node = ours.pop(row["path"], {})
        kind = type_name(SCHEMA["types"][node["type"]]) if "type" in node else ""
        access = (
            row["access"]
            if row["access"] not in ["rw", "ro"] or "/output" in row["path"] or "/input" in row["path"]
            else "ro"
            if node.get("state")
            else "rw"
        )
        found = (node.get("kind"), " ".join(node.get("keys", [])), kind, access)
        if found != (row["kind"], facts.get("key", ""), facts.get("to", row["type"]), row["access"]):
            faults.append((row["path"][-90:], found, row["type"], row["access"]))
    assert len(rows) > 3000 and not faults
    # The transceivers of excluded hops are offered on included hops too.
    assert [path for path in ours if "lightpath-optical:" not in path and "-transceiver" not in path] == []


def test_the_protocol_has_the_numbers_and_types_of_gnmi(tmp_path):
    run("protoc", "-I", ROOT / "proto", "--include_imports", "-o", tmp_path / "set", "gnmi.proto")
    ours = {}

    def add(scope, messages, enums):
        for enum in enums:
            ours.update({(f"{scope}.{enum.name}", value.name): (value.number, "enum value") for value in enum.value})
        for message in messages:
            for field in message.field:
                kind = field.type_name[1:] or FieldDescriptorProto.Type.Name(field.type)[5:].lower()
                ours[f"{scope}.{message.name}", field.name] = (
                    field.number,
                    "map<string,string>" if kind.endswith("Entry") else kind,
                )
            add(f"{scope}.{message.name}", message.nested_type, message.enum_type)

    for file in FileDescriptorSet.FromString((tmp_path / "set").read_bytes()).file:
        add(file.package, file.message_type, file.enum_type)
    theirs = {
        (row["owner"], row["name"]): (int(row["number"]), row["type"])
        for row in table("gnmi-wire.tsv")
        if row["number"]
    }
    assert {key: ours.get(key) for key in theirs} == theirs


def example(name):
    return json.loads((REFERENCE / "examples" / f"{name}.json").read_text())


@pytest.mark.parametrize("source", ["demo", "examples", "sweden"])
def test_what_get_returns_is_strict_rfc_7951(serve, tmp_path, source):
    server = serve("--demo") if source == "demo" else serve()
    if source == "sweden":
        server.load(*study("sweden"))
    for name in ["five-nodes", "five-nodes-tunnel", "otn-link"] if source == "examples" else []:
        server.update("/", example(name))
    server.update("/te/tunnels/tunnel[name=down]", {"source": {"node-id": "nowhere"}})
    (tmp_path / "all.json").write_text(json.dumps(server.read("/")))
    run(sys.executable, REFERENCE / "model/check.py", tmp_path / "all.json")
    run("yanglint", "-ii", "-t", "get", "-p", ROOT / "yang", *ROOT.glob("yang/*.yang"), tmp_path / "all.json")
    if source == "examples":
        for direction in ["", "/primary-reverse-path"]:
            at = f"/te/tunnels/tunnel[name=a-to-e]/primary-paths/primary-path{direction}/computed-paths-properties"
            assert (server.read(f"{at}/.../flexi-n"), server.read(f"{at}/.../flexi-m")) == (-97, 4)
        assert server.read("/networks/network/link[link-id=P-Q]/tributary-slots/used") == 8
