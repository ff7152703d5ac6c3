"""Print the accuracy tables, and fail if a figure is under its floor."""

import argparse
import pkgutil
import sys
import time
from importlib import import_module

from benchmarks import accuracy
from research.datasets import data_folder
from research.tables import write_into_docs

TOPICS = [each.name for each in pkgutil.iter_modules(accuracy.__path__) if each.name[0] != "_"]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--skip", action="append", default=[], choices=TOPICS, metavar="TOPIC")
    parser.add_argument("--full", action="store_true", help="every query and every row")
    parser.add_argument("--write", action="store_true", help="--full, and update the docs")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"no such topic: {', '.join(sorted(unknown))}")
    data_folder()
    failures, expected = [], []
    for topic in arguments.topics or [each for each in TOPICS if each not in arguments.skip]:
        began = time.process_time()
        module = import_module(f"benchmarks.accuracy.{topic}")
        for table in module.tables(arguments.full or arguments.write):
            print(f"\n## {table.name}\n\n{table.markdown()}", flush=True)
            failures += table.failures
            expected += table.expected_failures
            if arguments.write:
                write_into_docs([table])
        print(f"\n({topic}: {time.process_time() - began:.0f} s of processor time)")
    for failure in expected:
        print(f"EXPECTED FAILURE {failure}")
    for failure in failures:
        print(f"FAILED {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
