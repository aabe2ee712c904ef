"""A short, repeatable run of each fuzzing target from its seeds."""

import os
import pathlib
import re
import subprocess

import pytest

HERE = pathlib.Path(__file__).resolve().parent
FUZZ = HERE.parents[1] / "scripts/fuzz"
RUNS = 5000


@pytest.mark.parametrize("target", sorted(
    path.stem.removeprefix("fuzz_") for path in HERE.glob("fuzz_*.c")))
def test_the_seeds_and_their_mutations_break_nothing(target, tmp_path):
    result = subprocess.run(
        [FUZZ, target], text=True, capture_output=True, timeout=900,
        env=os.environ | dict(FUZZ_FLAGS=f"-seed=1 -runs={RUNS}",
                              FUZZ_WORK=str(tmp_path)))
    assert result.returncode == 0, result.stderr
    assert re.match(rf"{target}: {RUNS} inputs, \d+ edges", result.stdout)


def test_an_unknown_target_is_named():
    result = subprocess.run([FUZZ, "frob"], text=True, capture_output=True)
    assert result.returncode == 1
    assert "no target 'frob'" in result.stderr
