"""Another Python process that runs statements on request, so that two builds can take turns."""

import json
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

_SERVE = """
import json, sys, time, warnings
warnings.simplefilter("ignore")  # Nothing reads them, and a full pipe would block.
names = {}
for line in sys.stdin:
    began = time.process_time()
    exec(json.loads(line), names)
    print(json.dumps([time.process_time() - began, names.pop("result", None)]), flush=True)
"""


class Interpreter:
    """The command `python`, started once. Names that one statement sets are there for the next."""

    def __init__(self, python: Sequence[str], environment: Mapping[str, str]) -> None:
        self._process = subprocess.Popen(
            [*python, "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,  # Under Wine, Python starts only with pipes.
            text=True,
            env={**environment, "OPENBLAS_NUM_THREADS": "1"},
        )

    def run(self, statements: str) -> tuple[float, Any]:
        """The processor seconds that they took, and the `result` if they set one."""
        print(json.dumps(statements), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError(f"the other Python failed: {self._process.communicate()[1]}")
        return tuple(json.loads(answer))

    def close(self) -> None:
        self._process.communicate()
