"""deploy/kafka/start says what is wrong. Every test with a broker shows that it works."""

import os
import shutil
import subprocess

import pytest

from tests.support.kafka import START, require_kafka


def start(*arguments, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run([START, *arguments], env=environment, capture_output=True, text=True)


def test_missing_arguments_are_named():
    ran = start("--port", "9092")

    assert ran.returncode == 2
    assert "--data-dir" in ran.stderr


def test_a_port_in_use_is_named_and_nothing_is_written(broker, tmp_path):
    ran = start(f"--port={broker.port}", f"--data-dir={tmp_path / 'data'}")

    assert f"port {broker.port} is in use" in ran.stderr
    assert not (tmp_path / "data").exists()


def test_without_maven_it_says_how_to_get_it(tmp_path):
    require_kafka()
    for tool in ("bash", "cksum", "cut", "dirname", "java", "sed"):
        if found := shutil.which(tool):
            (tmp_path / tool).symlink_to(found)

    ran = start("--fetch-only", PATH=tmp_path, XDG_CACHE_HOME=tmp_path)

    assert ran.returncode == 1
    assert "needs Maven: apt install" in ran.stderr


@pytest.mark.parametrize(
    ("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)]
)
def test_without_java_the_kafka_tests_skip_except_under_ci(monkeypatch, tmp_path, ci, outcome):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    monkeypatch.setenv("CI", ci)

    with pytest.raises(outcome, match="needs Java 17 or later: apt install"):
        require_kafka()
