import os
import subprocess
import threading

import pytest
from etcd_cluster import Etcd
from harness import LIGHTPATH, Server


@pytest.fixture
def start():
    """Starts a process that ends with the test, or after five minutes."""
    started = []

    def start(*command, env=None, **options):
        options = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | (env or {})} | options
        process = subprocess.Popen(command, **options)
        started.append((process, threading.Timer(300, process.kill)))
        started[-1][1].start()
        return process

    yield start
    for process, timer in reversed(started):
        timer.cancel()
        process.kill()
        process.wait()


@pytest.fixture
def serve(start, tmp_path):
    def serve(*flags, env=None, **options):
        usual = {"LIGHTPATH_LISTEN": "127.0.0.1:0", "LIGHTPATH_HTTP": "127.0.0.1:0", "XDG_DATA_HOME": str(tmp_path)}
        return Server(start(LIGHTPATH, "serve", *flags, env=usual | (env or {}), **options))

    return serve


@pytest.fixture
def etcd(start, tmp_path):
    return Etcd(start, tmp_path)


@pytest.fixture
def demo(serve):
    return serve("--demo")
