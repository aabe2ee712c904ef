"""Take each guard out of the firmware in turn; list those that no test misses.

A guard is an `if` that ends in a return, a break or a continue.  One ROM is
built in which any of them can be switched off.  A first run of the tests shows
in which of them each guard acts, and only those run without it.
"""

import argparse
import collections
import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterator, NamedTuple

TOP = Path(__file__).resolve().parents[2]
WORK = TOP / "out/guards"
NONE = 0xffff
ROM_END = 0x100000
WORKERS = os.cpu_count() or 1
TESTS = ["test/unit", "test/edd", "test/guest"]
LEAVES = r"\b(?:return|break|continue)\b[^;{}]*;"
# What follows the condition: one such statement, or a block that ends in one
BODY = re.compile(rf"\s*(?://.*\s*)*(?:{LEAVES}|\{{[^{{}}]*{LEAVES}\s*\}})")
# It runs before the variables are in their place.
EXEMPT = "src/runtime/unpack.c"
VARIABLES = f"""u16 GuardOut VARFSEG = {NONE};
u8 GuardsSeen[GUARD_MOST] VARLOW;
"""


class Guard(NamedTuple):
    place: str
    condition: str


def conditions(text: str) -> Iterator[tuple[int, int]]:
    """Where the condition of each guard starts and ends."""
    for found in re.finditer(r"^ +(?:\} )?(?:else )?if \(", text, re.M):
        end, depth = found.end(), 1
        while depth:
            depth += (text[end] == "(") - (text[end] == ")")
            end += 1
        if BODY.match(text, end):
            yield found.end(), end - 1


def instrument() -> list[Guard]:
    """Copy the project, and wrap each guard in the copy."""
    for name in "src", "test", "tools", "scripts", "patches", "docs":
        shutil.rmtree(WORK / name, ignore_errors=True)
        shutil.copytree(TOP / name, WORK / name)
    for name in "Makefile", "Kconfig.parties", "VERSION", "pytest.ini":
        shutil.copy(TOP / name, WORK)
    shutil.copy(Path(__file__).with_name("guard.h"), WORK / "src/edd/format")
    guards: list[Guard] = []
    for path in sorted((WORK / "src").rglob("*.c")):
        name, text = str(path.relative_to(WORK)), path.read_text()
        new, done = '#include "edd/format/guard.h"\n', 0
        for start, end in conditions(text * (name != EXEMPT)):
            new += f"{text[done:start]}GUARD({len(guards)}, {text[start:end]})"
            done, line = end, text.count("\n", 0, start) + 1
            guards.append(Guard(f"{name}:{line}",
                                " ".join(text[start:end].split())))
        path.write_text(new + text[done:]
                        + VARIABLES * (name == "src/edd/state/drive.c"))
    return guards


def rom_without(number: int) -> Path:
    table = subprocess.check_output(["nm", WORK / "out/rom/rom.o"], text=True)
    address = int(re.findall(r"(\w+) . GuardOut\n", table)[0], 16)
    rom = bytearray((WORK / "out/bios.bin").read_bytes())
    rom[address - ROM_END:address - ROM_END + 2] = number.to_bytes(2, "little")
    path = WORK / f"out/without-{number}.bin"
    path.write_bytes(rom)
    return path


def pytest(number: int, *arguments: str, **variables: str) -> int:
    rom = rom_without(number)
    with open(WORK / f"out/without-{number}.log", "w") as log:
        status = subprocess.call(
            [sys.executable, "-m", "pytest", "-q", *arguments], cwd=WORK,
            stdout=log, stderr=log, env=os.environ | variables | dict(
                ROM=str(rom), GUARD_OUT=str(number), GUARD_LOG=os.devnull))
    rom.unlink()
    return status


def survey(tests: list[str]) -> dict[int, list[str]]:
    """The tests in which each guard acts.  The quickest variant of each test
    function comes first, and so on."""
    report = WORK / "out/report"
    report.write_text("")
    if pytest(NONE, "-p", "support.guard_log", f"-n{WORKERS + 1}",
              "-m", "not other_rom", *tests, GUARD_REPORT=str(report),
              PYTHONPATH="test"):
        sys.exit(f"guards: some tests fail; see {WORK}/out/without-{NONE}.log")
    ranked = collections.defaultdict(list)
    seen: collections.Counter[tuple[int, str]] = collections.Counter()
    for test, seconds, acted in sorted(
            map(json.loads, report.read_text().splitlines()),
            key=lambda row: float(row[1])):
        for number in acted:
            seen[key := (number, test.partition("[")[0])] += 1
            ranked[number].append((seen[key] * (seconds + 0.2), test))
    return {number: [test for _, test in sorted(found)]
            for number, found in ranked.items()}


def main() -> None:
    parser = argparse.ArgumentParser("guards", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="",
                        help="try only guards whose file and line match")
    parser.add_argument("--tests", nargs="+", default=TESTS,
                        help="the tests to use")
    parser.add_argument("--most", type=int, default=200,
                        help="how many of them to run for one guard (200)")
    options = parser.parse_args()
    guards = instrument()
    subprocess.run(["make", "-s", f"-j{WORKERS}", "-C", WORK, "out/bios.bin"],
                   env=os.environ | dict(CC="gcc -w"), check=True)
    tests = survey(options.tests)

    def is_missed(number: int) -> bool:
        chosen = tests.get(number, [])[:options.most]
        if chosen and pytest(number, "-x", "--tb=no", *chosen,
                             PATIENCE="12") == 1:
            return True
        print(f"{guards[number].place}: {guards[number].condition}"
              f" ({len(tests.get(number, []))} tests reach it)\n", end="",
              flush=True)
        return False
    numbers = [number for number, guard in enumerate(guards)
               if re.search(options.pattern, guard.place)]
    with ThreadPoolExecutor(WORKERS) as pool:
        missed = sum(pool.map(is_missed, numbers))
    print(f"Tests miss {missed} of {len(numbers)} guards.")


if __name__ == "__main__":
    main()
