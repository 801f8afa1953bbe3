#!/usr/bin/env python3
"""Compiles the modules in this folder into schema.json, which the binary embeds.

usage: compile.py [--check]      --check writes nothing and fails if schema.json is stale

Nodes are numbered depth first. Choices and cases are folded into the nodes below them, and
every `when`, `must` and leafref path is resolved to node numbers, so the server parses no XPath.
Each node that a user sets must have a description.
"""

import json
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyang import context, error, repository

HERE = Path(__file__).parent
Statement = Any
Json = Any

DATA_KEYWORDS = {"container", "list", "leaf", "leaf-list", "rpc", "action", "input", "output"}
INTEGER = re.compile(r"(u?)int(\d+)")
TOKEN = re.compile(r"""\s*('[^']*'|"[^"]*"|\.\.|>=|<=|[\w:-]+|\S)""")


@dataclass(eq=False)
class Node:
    number: int
    statement: Statement
    parent: "Node | None"
    cases: list[tuple[Statement, Statement]]
    children: list["Node"] = field(default_factory=list)
    # Which of the statements of its name defines it. The nodes that come from one grouping share a statement.
    definition: int = 0

    @property
    def module(self) -> str:
        return str(self.statement.i_module.arg)


def collect(statement: Statement, parent: Node, cases: list[tuple[Statement, Statement]], nodes: list[Node]) -> None:
    for child in getattr(statement, "i_children", []):
        if child.keyword == "choice":
            for case in child.i_children:
                collect(case, parent, [*cases, (child, case)], nodes)
        elif child.keyword in DATA_KEYWORDS:
            node = Node(len(nodes), child, parent, cases)
            nodes.append(node)
            parent.children.append(node)
            collect(child, node, [], nodes)


def number_definitions(nodes: list[Node]) -> None:
    positions_by_name: dict[str, list[Json]] = {}
    for node in nodes:
        positions = positions_by_name.setdefault(node.statement.arg, [])
        node.definition = number_of((node.statement.pos.ref, node.statement.pos.line), positions)


def argument(statement: Statement, keyword: str) -> str | None:
    found = statement.search_one(keyword)
    return None if found is None else str(found.arg)


def qualify(name: str, written_in: Statement) -> str:
    """`prefix:name` as `module:name`, by the imports of the module whose text holds it."""
    module = written_in.i_orig_module
    prefix, _, local = name.rpartition(":")
    return f"{module.i_prefixes[prefix][0] if prefix else module.arg}:{local}"


class XPath:
    """Parses the part of XPath 1.0 that these modules use."""

    def __init__(self, source: Statement, node: Node, root: Node) -> None:
        self.tokens: list[str] = TOKEN.findall(source.arg)
        self.source = source
        self.node = node
        self.root = root

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in wanted else None

    def expect(self, *wanted: str) -> None:
        for token in wanted:
            if not self.take(token):
                raise SyntaxError(f"{self.source.pos}: expected {token!r} in {self.source.arg!r}")

    def parse(self) -> Json:
        result = self.binary(0)
        if self.tokens:
            raise SyntaxError(f"{self.source.pos}: unsupported XPath {self.source.arg!r}")
        return result

    def binary(self, level: int) -> Json:
        levels = [{"or": "or"}, {"and": "and"}, {"=": "equal", ">=": "at-least", "<=": "at-most"}]
        if level == len(levels):
            return self.primary()
        left = self.binary(level + 1)
        while operator := self.take(*levels[level]):
            left = {levels[level][operator]: [left, self.binary(level + 1)]}
        return left

    def primary(self) -> Json:
        if self.take("("):
            inner = self.binary(0)
            self.expect(")")
            return inner
        if self.tokens[0][0] in "'\"" or self.tokens[0].isdigit():
            return {"literal": self.tokens.pop(0).strip("'\"")}
        if self.take("count"):
            self.expect("(")
            counted = self.path()[0]
            self.expect(")")
            return {"count": counted}
        if self.take("derived-from-or-self"):
            self.expect("(")
            tested = self.path()[0]
            self.expect(",")
            base = qualify(self.tokens.pop(0)[1:-1], self.source)
            self.expect(")")
            return {"derived-from": [tested, base]}
        return {"path": self.path()[0]}

    def child(self, at: Node) -> Node:
        name = self.tokens.pop(0)
        module = qualify(name, self.source).partition(":")[0] if ":" in name else self.node.module
        for child in at.children:
            if (child.module, child.statement.arg) == (module, name.rpartition(":")[2]):
                return child
        raise SyntaxError(f"{self.source.pos}: no node {name!r} in {self.source.arg!r}")

    def path(self) -> tuple[Json, Node]:
        at = self.node
        up = 0
        if self.take("."):
            return {"up": 0, "down": []}, at
        absolute = self.take("/")
        while at.parent and (absolute or self.take("..")):
            at = at.parent
            up += 1
            if not absolute:
                self.expect("/")
        down: list[Json] = []
        while True:
            at = self.child(at)
            down.append({"node": at.number})
            if at.statement.keyword == "rpc":
                at = next(child for child in at.children if child.statement.keyword == "input")
                down.append({"node": at.number})
            if self.take("["):
                self.child(at)
                self.expect("=", "current", "(", ")", "/")
                down[-1]["key"] = self.path()[0]
                self.expect("]")
            if not self.take("/"):
                return {"up": up, "down": down}, at


def type_chain(type_: Statement) -> list[Statement]:
    """A type statement, then those of its typedefs down to the built-in type."""
    chain = [type_]
    while chain[-1].i_typedef is not None:
        chain.append(chain[-1].i_typedef.search_one("type"))
    return chain


def nearest(chain: list[Statement], keyword: str) -> str | None:
    return next((found for link in chain if (found := argument(link, keyword)) is not None), None)


def bounds(text: str | None, low: int, high: int, digits: int = 0) -> list[str]:
    if text is None:
        return [str(low), str(high)]
    if "|" in text:
        raise SyntaxError(f"range {text!r} has several parts")

    def scaled(end: str) -> int:
        if end in ("min", "max"):
            return low if end == "min" else high
        whole, _, fraction = end.partition(".")
        return int(whole + fraction.ljust(digits, "0"))

    ends = text.split("..")
    return [str(scaled(ends[0])), str(scaled(ends[-1]))]


def compile_type(type_: Statement, node: Node, root: Node) -> Json:
    chain = type_chain(type_)
    builtin = chain[-1]
    if integer := INTEGER.fullmatch(builtin.arg):
        bits = int(integer[2])
        low, high = (0, 2**bits - 1) if integer[1] else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        return {
            "integer": {"signed": not integer[1], "bits": bits, "range": bounds(nearest(chain, "range"), low, high)}
        }
    match builtin.arg:
        case "decimal64":
            digits = int(nearest(chain, "fraction-digits") or 0)
            return {
                "decimal": {"digits": digits, "range": bounds(nearest(chain, "range"), -(2**63), 2**63 - 1, digits)}
            }
        case "string":
            length = bounds(nearest(chain, "length"), 0, 2**32)
            return {
                "string": {"length": length, "pattern": nearest(chain, "pattern"), "name": type_.arg.rpartition(":")[2]}
            }
        case "binary":
            return {"binary": {"length": bounds(nearest(chain, "length"), 0, 2**32)}}
        case "enumeration":
            return {"enumeration": [enum.arg for enum in builtin.search("enum")]}
        case "bits":
            return {"bits": [bit.arg for bit in builtin.search("bit")]}
        case "identityref":
            base = builtin.search_one("base")
            return {"identity": qualify(base.arg, base)}
        case "union":
            return {"union": [compile_type(member, node, root) for member in builtin.search("type")]}
        case "leafref":
            target = XPath(builtin.search_one("path"), node, root).path()[1]
            return compile_type(target.statement.search_one("type"), target, root)
    return builtin.arg


def number_of(item: Json, table: list[Json]) -> int:
    if item not in table:
        table.append(item)
    return table.index(item)


def compile_leaf(node: Node, root: Node, types: list[Json]) -> dict[str, Json]:
    type_ = node.statement.search_one("type")
    compiled = compile_type(type_, node, root)
    out: dict[str, Json] = {"type": number_of(compiled, types)}
    builtin = type_chain(type_)[-1]
    if builtin.arg == "leafref":
        path = XPath(builtin.search_one("path"), node, root).path()[0]
        out["reference"] = {"path": path, "required": argument(builtin, "require-instance") != "false"}
    if (default := node.statement.search_one("default")) is not None:
        is_identity = isinstance(compiled, dict) and "identity" in compiled
        out["default"] = qualify(default.arg, default) if is_identity else default.arg
    return out


def compile_node(node: Node, root: Node, tables: dict[str, list[Json]], choices: list[Statement]) -> Json:
    statement = node.statement
    out: dict[str, Json] = {
        "name": statement.arg or statement.keyword,
        "module": [module["name"] for module in tables["modules"]].index(node.module),
        "parent": node.parent.number if node.parent else 0,
        "kind": statement.keyword,
        "definition": node.definition,
        "state": getattr(statement, "i_config", None) is False,
        "presence": statement.search_one("presence") is not None,
        "mandatory": argument(statement, "mandatory") == "true",
        "user-ordered": argument(statement, "ordered-by") == "user",
        "repeats": statement.search_one(("ietf-flexi-grid-ted", "repeats")) is not None,
        "min-elements": int(argument(statement, "min-elements") or 0),
        "keys": (argument(statement, "key") or "").split(),
        "unique": argument(statement, "unique"),
        "cases": [[number_of(choice, choices), choice.i_children.index(case)] for choice, case in node.cases],
    }
    for keyword in ("when", "must"):
        if (rule := statement.search_one(keyword)) is not None:
            out[keyword] = {"text": rule.arg, "test": XPath(rule, node, root).parse()}
    out = {key: value for key, value in out.items() if value or key in ("module", "parent")}
    if statement.keyword in ("leaf", "leaf-list"):
        out |= compile_leaf(node, root, tables["types"])
    return out


def load_modules() -> list[Statement]:
    pyang = context.Context(repository.FileRepository(str(HERE), use_env=False))
    modules = [pyang.add_module(str(file), file.read_text()) for file in sorted(HERE.glob("*.yang"))]
    pyang.validate()
    if pyang.errors:
        sys.exit("\n".join(f"{at}: {error.err_to_str(tag, args)}" for at, tag, args in pyang.errors))
    return modules


def is_set_by_users(node: Node) -> bool:
    """Configuration, operations and their input."""
    if node.statement.keyword in ("input", "output"):
        return False
    above: Node | None = node
    while above is not None and above.statement is not None:
        if above.statement.keyword in ("rpc", "action", "input", "output"):
            return bool(above.statement.keyword != "output")
        above = above.parent
    return bool(node.statement.i_config)


def check_descriptions(nodes: list[Node]) -> None:
    lacking = {
        f"{node.statement.pos}: {node.statement.arg} is set by users, and has no description"
        for node in nodes
        if is_set_by_users(node) and node.statement.search_one("description") is None
    }
    if lacking:
        sys.exit("\n".join(sorted(lacking)))


def compile_schema() -> str:
    modules = load_modules()
    root = Node(0, None, None, [])
    nodes = [root]
    for module in modules:
        collect(module, root, [], nodes)
    check_descriptions(nodes[1:])
    number_definitions(nodes[1:])
    choices: list[Statement] = []
    tables: dict[str, list[Json]] = {"types": []}
    tables["modules"] = [
        {
            "name": m.arg,
            "prefix": argument(m, "prefix"),
            "organization": argument(m, "organization"),
            "revision": argument(m, "revision"),
        }
        for m in modules
    ]
    tables["identities"] = [
        [f"{m.arg}:{i.arg}", qualify(base.arg, base) if (base := i.search_one("base")) is not None else None]
        for m in modules
        for i in m.search("identity")
    ]
    tables["nodes"] = [{"name": "", "module": 0, "parent": 0, "kind": "container"}]
    tables["nodes"] += [compile_node(node, root, tables, choices) for node in nodes[1:]]
    tables["choices"] = [
        {
            "name": choice.arg,
            "mandatory": argument(choice, "mandatory") == "true",
            "default": next(
                (i for i, case in enumerate(choice.i_children) if case.arg == argument(choice, "default")), None
            ),
        }
        for choice in choices
    ]
    sections = [
        f'"{name}":[\n' + ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows) + "\n]"
        for name, rows in tables.items()
    ]
    return "{" + ",\n".join(sections) + "}\n"


def main() -> None:
    text = compile_schema()
    file = HERE / "schema.json"
    if sys.argv[1:] != ["--check"]:
        file.write_text(text)
    elif file.read_text() != text:
        sys.exit("yang/schema.json is stale: run yang/compile.py")


if __name__ == "__main__":
    main()
