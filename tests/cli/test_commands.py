import json
import socket
import subprocess
import sys

import pytest

from stream_ir.cli.main import COMMANDS, main
from stream_ir.errors import InputError
from stream_ir.settings.load import load
from stream_ir.votes import Scale
from tests.support.histories import SCALE
from tests.support.ports import free_port
from tests.support.processes import stream_ir


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(command, capsys):
    with pytest.raises(SystemExit) as end:
        main([command, "--help"])
    text = capsys.readouterr().out
    assert end.value.code == 0
    assert f"\n  stream-ir {command}" in text
    assert command in ("up", "worker", "serve") or "--json" in text


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    config = tmp_path / "board.toml"
    config.write_text('scale = "0..10"\nport = 1\nhalf-life = "12h"\nboard = "file"\n')
    environ = {
        "STREAM_IR_PORT": "2",
        "STREAM_IR_BOARD": "variable",
        "STREAM_IR_CONFIG": str(config),
    }
    settings = load({"board": "flag"}, environ, None)
    assert (settings.board, settings.port) == ("flag", 2)
    assert (settings.scale, settings.half_life) == (Scale(0, 10), 12 * 3600)


def test_a_mistyped_key_in_the_file_is_named_with_the_nearest(tmp_path):
    (config := tmp_path / "board.toml").write_text('scael = "1..5"')
    with pytest.raises(InputError, match="scael is not a setting; did you mean scale"):
        load({}, {}, str(config))


@pytest.mark.parametrize(
    ("args", "env", "advice"),
    [
        (["scroe"], {}, "not a command"),
        (["top", "--limt", "3"], {}, "stream-ir top --help"),
        (["up", "--scale=5..1"], {}, "--scale: the scale 5..1"),
        (["up", "--scale=1-5"], {}, "write it like 1..5"),
        (["up", "--model=robst"], {}, "--model: Input should be 'robust'"),
        (["up", "--scale=1..5", "--beta=2"], {}, "option of --model paper"),
        (["up", "--half-life=90"], {}, "like 90d"),
        (["up"], {}, "give --scale"),
        (["top"], {"STREAM_IR_REDSI": "x"}, "did you mean STREAM_IR_REDIS?"),
        (["top"], {"STREAM_IR_PORT": "many"}, "STREAM_IR_PORT: Input should be a valid integer"),
        (["top", "--config=none.toml"], {}, "check --config"),
        (["top"], {}, "start `stream-ir up`"),
        (["top", "--redis=redis://127.0.0.1:{port}"], {}, "check that it runs"),
        (["up", "--scale=1..5", "--port={taken}"], {}, "the port is in use; change --port"),
    ],
)
def test_a_mistake_gets_one_line_that_says_what_to_do(tmp_path, args, env, advice):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        args = [arg.format(port=free_port(), taken=taken.getsockname()[1]) for arg in args]
        done = stream_ir(*args, env=env, cwd=tmp_path, check=False)
    assert done.returncode in (1, 2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert advice in done.stderr


def test_a_negative_scale_needs_no_equals_sign():
    done = stream_ir(
        "solve", "-", "--scale", "-10..10", "--json", input="rater,object,value\na,x,-7\n"
    )
    assert json.loads(done.stdout)[0]["score"] == pytest.approx(-7, abs=1e-4)


def test_a_look_up_loads_no_heavy_library(board):
    board.make(SCALE)
    script = (
        "import sys; from stream_ir.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, "top", *board.flags], text=True
    ).split()
    assert "redis" in loaded
    assert not {"numba", "fastapi", "kafka", "matplotlib", "uvicorn"} & set(loaded)


def test_logs_can_be_json(board):
    worker = board.start("worker", "--scale=1..5", "--log-format=json")
    worker.wait_for_log("refining shard 0")
    lines = [json.loads(line) for line in worker.log.splitlines()]
    assert {line["level"] for line in lines} == {"info"}


def test_send_paces_votes_and_reports_skipped_rows(board):
    rows = "".join(f"r{number},x,3\n" for number in range(30))
    text = f"rater,object,value\n{rows}odd,x,7\n"
    done = board.run("send", "-", "--scale=1..5", "--rate=200", "--json", input=text)
    assert json.loads(done.stdout) == {"sent": 30, "skipped": 1}
    assert "line 32" in done.stderr
    assert board.connection.call("XLEN", f"stream_ir:{{{board.name}:0}}:log") == 3


def test_the_demo_refuses_a_board_with_real_votes(board):
    board.make(SCALE)
    board.add([("a", "x", 3.0, 1)])
    refused = board.run("up", "--demo", "--port", free_port(), check=False)
    assert "holds votes" in refused.stderr
    assert board.client.status().lag == 1


def test_the_demo_refuses_a_topic_with_real_records(board, broker):
    topic = broker.create_topic()
    broker.produce(topic, [b"{}"])
    kafka = ["--kafka", broker.address, "--topic", topic]
    refused = board.run("up", "--demo", "--port", free_port(), *kafka, check=False)
    assert "holds records" in refused.stderr
    assert len(broker.read(topic)) == 1
