import os
import subprocess
import sys

import pytest

from qbt_fast import QbtError, _align, backends


def backend_in_new_process(value):
    program = "from qbt_fast import backends; print(backends.current())"
    environment = {**os.environ, "QBT_FAST_BACKEND": value}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_widest_is_the_default():
    assert backend_in_new_process("").stdout.strip() == backends.available()[-1]


def test_the_environment_forces_one():
    assert backend_in_new_process(" Scalar ").stdout.strip() == "scalar"


def test_an_unknown_one_is_named():
    assert "QBT_FAST_BACKEND: 'mmx' cannot run here" in backend_in_new_process("mmx").stderr
    with pytest.raises(QbtError, match="choose from scalar"), backends.using("mmx"):
        pass


def test_each_runs_its_own_build(backend):
    suffix = "" if backend == "scalar" else f"_{backend}"
    assert backends.compiled(_align.align_ratios).__module__ == f"qbt_fast._align{suffix}"
