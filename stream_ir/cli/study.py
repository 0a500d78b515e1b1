"""Redraw the paper's figures, simulation against theory, as PNG and CSV.

The simulations run on the solver of `stream-ir solve`. Prints the paths that it wrote.

  variance-error  the paper's figure 1: the errors against the number of objects
  score-error     its figure 2: the errors against the number of raters
  cheating        its figure 3: what a cheater gains and loses
  camouflage      recovered against true offsets, and the cost of ignoring them

For example:
  stream-ir study --out figures
  stream-ir study --figure cheating --realisations 20
"""

import argparse
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tqdm import tqdm

from stream_ir.cli.flags import add_json
from stream_ir.cli.output import print_json
from stream_ir.errors import InputError, missing_extra
from stream_ir.settings import Settings

USAGE = "[--out DIR] [--figure NAME] [--realisations N] [--seed N] [--json]"
SETTINGS = ()

# Named here too, so that --help works without matplotlib.
FIGURES = ("variance-error", "score-error", "cheating", "camouflage")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, default="figures", help="The folder. Default: figures.")
    add("--figure", metavar="NAME", choices=FIGURES, action="append", help="Only this; repeatable.")
    add(
        "--realisations",
        metavar="N",
        type=int,
        default=100,
        help="Random worlds for each point. Default: 100; the paper takes 1000.",
    )
    add("--seed", metavar="N", type=int, default=0, help="Another seed gives other worlds.")
    add_json(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    if args.realisations < 2:
        raise InputError("--realisations must be 2 or more, to give a standard error")
    if args.seed < 0:
        raise InputError("--seed must be 0 or more")
    if find_spec("matplotlib") is None:
        raise missing_extra("stream-ir study", "study")
    try:
        paths = _redraw(list(dict.fromkeys(args.figure or FIGURES)), args)
    except OSError as error:
        problem = f"cannot write in {args.out}: {error.strerror}; choose another --out"
        raise InputError(problem) from None
    if args.json:
        print_json(paths)
    else:
        print(*paths, sep="\n")


def _redraw(names: list[str], args: argparse.Namespace) -> list[str]:
    from stream_ir.study.redraw import STUDIES, redraw

    args.out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=args.out).close()  # fail now rather than after the simulation
    steps = args.realisations * sum(STUDIES[name].steps for name in names)
    paths: list[str] = []
    with tqdm(total=steps, unit="world", mininterval=0.5) as bar:
        for name in names:
            bar.set_description(name)
            paths += map(str, redraw(name, args.out, args.realisations, args.seed, bar.update))
    return paths
