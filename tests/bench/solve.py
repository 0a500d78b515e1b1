"""The whole `solve` command on MovieLens, beside sureal on the same model."""

import csv
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from tests.bench.rig import report
from tests.support.processes import COMMAND


def _timed(*command):
    started = time.monotonic()
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return time.monotonic() - started, list(csv.reader(lines))


def run(rig):
    if not (ratings := rig.args.movielens):
        report("solve on MovieLens", "not run", "give --movielens FILE")
        return
    runs = [_timed(*COMMAND, "solve", ratings, "--model=paper", "--offsets") for _ in range(5)]
    ours, scores = (
        median(seconds for seconds, _ in runs),
        {r[0]: float(r[1]) for r in runs[0][1][1:]},
    )
    theirs, rows = _timed(sys.executable, Path(__file__).parent / "rivals/sureal_solve.py", ratings)
    apart = max(abs(scores[name] - min(max(float(score), 0.5), 5)) for name, score in rows)
    report(
        "solve --model paper --offsets, and sureal",
        f"{ours:.2f}, {theirs:.1f} s",
        f"{theirs / ours:.1f}x",
    )
    report("largest difference of their scores, within the scale", f"{apart:.1e}")
