"""sureal_solve.py RATINGS: ITU-T P.910 Annex E by sureal, from a CSV to object,score lines."""

import contextlib
import csv
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

from sureal.dataset_reader import RawDatasetReader
from sureal.subjective_model import SubjectMLEModelProjectionSolver

votes = defaultdict(dict)
for rater, name, value, _ in list(csv.reader(Path(sys.argv[1]).read_text().splitlines()))[1:]:
    votes[name][rater] = float(value)
dataset = SimpleNamespace(
    ref_videos=[{"content_id": 0, "path": "reference"}],
    dis_videos=[
        {"content_id": 0, "asset_id": number, "path": name, "os": opinions}
        for number, (name, opinions) in enumerate(votes.items())
    ],
)
with contextlib.redirect_stdout(sys.stderr):
    result = SubjectMLEModelProjectionSolver(RawDatasetReader(dataset)).run_modeling()
csv.writer(sys.stdout).writerows(zip(votes, result["quality_scores"], strict=True))
