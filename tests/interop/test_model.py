"""The schema, the protocol and the output, against yanglint and the standards' tables.

The tables are derived from the IETF's modules and from gNMI, so they are not in this repository. The tests that
need them look in the folder that $REFERENCE names, and say so if they are not there.
"""

import csv
import json
import os
import sys

import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet
from harness import REFERENCE, ROOT, run, study

SCHEMA = json.loads((ROOT / "yang/schema.json").read_text())

needs_tables = pytest.mark.skipif(
    "REFERENCE" not in os.environ and not (REFERENCE / "model").is_dir(),
    reason=f"not compared with the standards' tables: {REFERENCE / 'model'} is absent, and $REFERENCE is not set",
)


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


@needs_tables
def test_every_standard_node_is_as_the_standard_has_it():
    paths = [""]
    ours = {}
    for node in SCHEMA["nodes"][1:]:
        module = SCHEMA["modules"][node["module"]]["name"]
        parent = SCHEMA["nodes"][node["parent"]]
        is_qualified = node["parent"] == 0 or parent["module"] != node["module"]
        paths.append(f"{paths[node['parent']]}/{module + ':' if is_qualified else ''}{node['name']}")
        ours[paths[-1]] = node
    rows = table("schema.tsv")
    faults = []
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


@needs_tables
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


@pytest.fixture(params=["demo", "sweden"])
def everything(request, serve, tmp_path):
    """A file with what Get returns for the root, a blocked tunnel included."""
    server = serve("--demo") if request.param == "demo" else serve().load(*study("sweden"))
    server.update("/te/tunnels/tunnel[name=down]", {"source": {"node-id": "nowhere"}})
    return dump(server, tmp_path)


def dump(server, folder):
    (folder / "all.json").write_text(json.dumps(server.read("/")))
    return folder / "all.json"


def check_with_yanglint(file):
    run("yanglint", "-ii", "-t", "get", "-p", ROOT / "yang", *ROOT.glob("yang/*.yang"), file)


def check_with_tables(file):
    run(sys.executable, REFERENCE / "model/check.py", file)


def test_what_get_returns_is_strict_rfc_7951(everything):
    check_with_yanglint(everything)


@needs_tables
def test_what_get_returns_has_the_names_and_types_of_the_standards(everything):
    check_with_tables(everything)


@needs_tables
def test_the_examples_that_come_with_the_tables(serve, tmp_path):
    server = serve()
    for name in ["five-nodes", "five-nodes-tunnel", "otn-link"]:
        server.update("/", json.loads((REFERENCE / "examples" / f"{name}.json").read_text()))
    file = dump(server, tmp_path)
    check_with_tables(file)
    check_with_yanglint(file)
    for direction in ["", "/primary-reverse-path"]:
        at = f"/te/tunnels/tunnel[name=a-to-e]/primary-paths/primary-path{direction}/computed-paths-properties"
        assert server.read(f"{at}/.../flexi-n") == -97
        assert server.read(f"{at}/.../flexi-m") == 4
    assert server.read("/networks/network/link[link-id=P-Q]/tributary-slots/used") == 8
