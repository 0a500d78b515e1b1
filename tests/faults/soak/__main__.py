"""Run random faults against real servers, and print a summary by kind."""

import argparse
import contextlib
import functools
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.faults.soak.run import choose, soak
from tests.support.kafka import Broker
from tests.support.processes import services


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults.soak", description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    folder, began = Path(tempfile.mkdtemp(prefix="stream-ir-soak-")), time.monotonic()
    report = functools.partial(print, file=sys.stderr, flush=True)
    report(f"logs and data are in {folder}, and stay there if the run fails")
    with (
        (folder / "services.txt").open("w") as logs,
        contextlib.redirect_stdout(logs),
        Broker(folder / "kafka") as broker,
        services(folder) as start,
    ):
        outcome = soak(folder, broker, start, choose(args.faults, args.seed), args.seed, report)
    shutil.rmtree(folder)

    for kind, count in outcome.faults.most_common():
        print(f"{count:4}  {kind.replace('_', ' ')}")
    print(
        f"{args.faults} faults with seed {args.seed} in {time.monotonic() - began:.0f} s; "
        f"all {outcome.checks} checks equal the batch answer\n"
        f"{outcome.records:,} Kafka records and {outcome.posted:,} votes over HTTP, "
        f"of which {outcome.repeated:,} stand in the log twice after a retry"
    )


if __name__ == "__main__":
    main()
