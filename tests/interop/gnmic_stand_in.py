"""Takes the gnmic flags that the docs use, and sends the requests that gnmic's source makes of them.

This is not gnmic. Whatever format is asked for, it prints a leaf as gnmic's flat format does, and a subtree as JSON.
"""

import argparse
import json
import re
import sys
from pathlib import Path

import grpc
import yaml
from pygnmi.spec.v080 import gnmi_pb2 as pb
from pygnmi.spec.v080.gnmi_pb2_grpc import gNMIStub


def arguments():
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("command", choices=["capabilities", "get", "set", "subscribe"])
    parser.add_argument("--insecure", action="store_true")
    parser.add_argument("--updates-only", action="store_true")
    for flag in ["path", "delete", "update", "update-path", "replace-path"]:
        parser.add_argument(f"--{flag}", action="append", default=[])
    for verb in ["update", "replace"]:
        parser.add_argument(f"--{verb}-value", action="append", default=[], dest=f"{verb}_values", type=from_text)
        parser.add_argument(f"--{verb}-file", action="append", default=[], dest=f"{verb}_values", type=from_file)
    defaults = {"-a": None, "-u": None, "-p": None, "-e": "json", "--tls-ca": None, "--format": None, "--type": "all"}
    defaults |= {"--mode": "stream", "--stream-mode": "target-defined", "--sample-interval": "0s"}
    for flag, default in defaults.items():
        parser.add_argument(flag, default=default)
    return parser.parse_args()


def from_text(text):
    try:
        json.loads(text)
        return text
    except ValueError:
        return json.dumps(text)


def from_file(name):
    return Path(name).read_text() if name.endswith(".json") else json.dumps(yaml.safe_load(Path(name).read_text()))


def path(text):
    elements = re.findall(r"([^/\[]+)((?:\[[^\]]*\])*)", text)
    return pb.Path(
        elem=[pb.PathElem(name=name, key=dict(re.findall(r"\[(.*?)=(.*?)\]", keys))) for name, keys in elements]
    )


def constant(name):
    return name.upper().replace("-", "_")


def element_text(element):
    return element.name + "".join(f"[{name}={value}]" for name, value in sorted(element.key.items()))


def value_text(typed):
    value = getattr(typed, typed.WhichOneof("value"))
    if isinstance(value, bytes):
        value = json.loads(value)
    return value if isinstance(value, str) else json.dumps(value, default=str)


def show(notifications):
    """The values of one reply, sorted by their paths."""
    values = {}
    for notification in notifications:
        for update in notification.update:
            elements = [*notification.prefix.elem, *update.path.elem]
            values["/" + "/".join(map(element_text, elements))] = value_text(update.val)
    for at, value in sorted(values.items()):
        print(f"{at}: {value}", flush=True)


def set_request(flags):
    def updates(paths, values):
        pairs = zip(paths, values, strict=True)
        return [pb.Update(path=path(at), val={f"{flags.e}_val": value.encode()}) for at, value in pairs]

    request = pb.SetRequest(delete=map(path, flags.delete), replace=updates(flags.replace_path, flags.replace_values))
    request.update.extend(updates(flags.update_path, flags.update_values))
    for at, kind, value in (each.split(":::") for each in flags.update):
        parsed = {"string": str, "uint": int, "int": int, "float": float, "bool": json.loads}[kind](value)
        request.update.add(path=path(at), val={f"{kind}_val": parsed})
    return request


def main(flags):
    options = [("grpc.max_receive_message_length", 512 << 20)]
    roots = grpc.ssl_channel_credentials(flags.tls_ca and Path(flags.tls_ca).read_bytes())
    channel = (
        grpc.insecure_channel(flags.a, options) if flags.insecure else grpc.secure_channel(flags.a, roots, options)
    )
    stub = gNMIStub(channel)
    encoding = constant(flags.e)
    login = [(name, value) for name, value in [("username", flags.u), ("password", flags.p)] if value]
    if flags.command == "capabilities":
        print(stub.Capabilities(pb.CapabilityRequest(), metadata=login))
    elif flags.command == "set":
        print(stub.Set(set_request(flags), metadata=login))
    elif flags.command == "get":
        request = pb.GetRequest(path=map(path, flags.path), encoding=encoding, type=constant(flags.type))
        show(stub.Get(request, metadata=login).notification)
    else:
        timing = {"mode": constant(flags.stream_mode), "sample_interval": int(float(flags.sample_interval[:-1]) * 1e9)}
        wanted = {"mode": constant(flags.mode), "encoding": encoding, "updates_only": flags.updates_only}
        wanted["subscription"] = [pb.Subscription(path=path(at), **timing) for at in flags.path]
        for reply in stub.Subscribe(iter([pb.SubscribeRequest(subscribe=wanted)]), metadata=login):
            show([reply.update])


if __name__ == "__main__":
    try:
        main(arguments())
    except grpc.RpcError as error:
        sys.exit(f"{error.code()}: {error.details()}")
