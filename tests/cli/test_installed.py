"""The package as users get it, away from the checkout. This needs the package index."""

import json
import os
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.support.ports import free_port
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    return folder


def wheel(folder):
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else pytest.skip("not a git checkout")


def fetch(url, body=None):
    try:
        with urllib.request.urlopen(url, body, timeout=60) as answer:
            return answer.read()
    except OSError:
        return None


@pytest.mark.parametrize("source", [wheel, git_url])
def test_up_and_solve_work_where_it_is_installed(venv, tmp_path, source):
    pip, command = [*PIP, "--python", venv / "bin/python"], venv / "bin/stream-ir"
    subprocess.run([*pip, "uninstall", "--yes", "stream-ir"], check=True)
    subprocess.run([*pip, "install", "--no-compile", source(tmp_path)], check=True)
    assert list(venv.glob("lib/*/site-packages/stream_ir/py.typed"))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}}

    votes = b"rater,object,value\na,kettle,4\nb,kettle,5\n"
    assert b"\nkettle,4.5" in subprocess.check_output(
        [command, "solve", "-"], input=votes, **options
    )

    port = free_port()
    base = f"http://127.0.0.1:{port}"
    with subprocess.Popen([command, "up", "--scale=1..5", f"--port={port}"], **options) as up:
        try:
            assert b"<html" in until(lambda: fetch(f"{base}/"))
            assert fetch(f"{base}/v1/votes", b'{"rater": "a", "object": "kettle", "value": 4}')
            assert json.loads(until(lambda: fetch(f"{base}/v1/objects/kettle")))["mean"] == 4
        finally:
            up.terminate()
    assert up.returncode == 0
