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
from pathlib import Path
from typing import Iterator, NamedTuple

TOP = Path(__file__).resolve().parents[2]
WORK = TOP / "out/guards"
# What the runs so far have shown.  Both know a guard by its key.
SURVEY = WORK / "survey.json"       # {test: [seconds, guards that act in it]}
TRIALS = WORK / "trials.jsonl"      # [guard, test, whether it failed]
NONE = 0xffff
ROM_END = 0x100000
TESTS = ["test/unit", "test/edd", "test/guest"]
LEAVES = r"\b(?:return|break|continue)\b[^;{}]*;"
# What follows the condition: one such statement, or a block that ends in one
BODY = re.compile(rf"\s*(?://.*\s*)*(?:{LEAVES}|\{{[^{{}}]*{LEAVES}\s*\}})")
# A condition that the build settles
OPTION = re.compile(r"!?CONFIG_\w+\)")
# It runs before the variables are in their place.
EXEMPT = "src/runtime/unpack.c"
VARIABLES = f"""u16 GuardOut VARFSEG = {NONE};
u8 GuardsSeen[GUARD_MOST] VARLOW;
"""

Survey = dict[str, tuple[float, list[str]]]


class Guard(NamedTuple):
    place: str
    condition: str
    key: str    # stays the same when lines move


def conditions(text: str) -> Iterator[tuple[int, int]]:
    """Where the condition of each guard starts and ends."""
    for found in re.finditer(r"^ +(?:\} )?(?:else )?if \(", text, re.M):
        end, depth = found.end(), 1
        while depth:
            depth += (text[end] == "(") - (text[end] == ")")
            end += 1
        if BODY.match(text, end) and not OPTION.match(text, found.end()):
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
    seen: collections.Counter[str] = collections.Counter()
    for path in sorted((WORK / "src").rglob("*.c")):
        name, text = str(path.relative_to(WORK)), path.read_text()
        new, done = '#include "edd/format/guard.h"\n', 0
        for start, end in conditions(text * (name != EXEMPT)):
            new += f"{text[done:start]}GUARD({len(guards)}, {text[start:end]})"
            done, line = end, text.count("\n", 0, start) + 1
            condition = " ".join(text[start:end].split())
            function = re.findall(r"^(\w+)\(", text[:start], re.M)[-1:]
            seen[key := " ".join([name, *function, condition])] += 1
            guards.append(Guard(f"{name}:{line}", condition,
                                f"{key} {seen[key]}"))
        path.write_text(new + text[done:]
                        + VARIABLES * (name == "src/edd/state/drive.c"))
    return guards


def pytest(log: str, *arguments: str,
           **variables: str) -> subprocess.Popen[bytes]:
    with open(WORK / log, "w") as output:
        return subprocess.Popen(
            [sys.executable, "-m", "pytest", "-q", *arguments], cwd=WORK,
            stdout=output, stderr=output, env=os.environ | variables | dict(
                ROM=str(WORK / "out/bios.bin"), GUARD_OUT=str(NONE),
                GUARD_LOG=os.devnull, PYTHONPATH="test"))


def survey(guards: list[Guard], tests: list[str], jobs: int) -> Survey:
    """Run the tests with every guard in place.  One that fails even so can
    show nothing, and is left out."""
    report = WORK / "out/report"
    report.write_text("")
    if tests and pytest(
            "survey.log", "-p", "support.guard_log", f"-n{jobs + 1}",
            "-m", "not other_rom", *tests, GUARD_REPORT=str(report)).wait():
        print(f"guards: some tests fail; see {WORK}/survey.log")
    return {test: (seconds, [guards[number].key for number in acted])
            for test, seconds, acted
            in map(json.loads, report.read_text().splitlines())}


def rank(found: Survey) -> dict[str, list[str]]:
    """The tests in which each guard acts.  First come those that are quick,
    that reach a rare guard of the same file, and that are the first variant
    of their function."""
    reach = collections.Counter(guard for _, acted in found.values()
                                for guard in acted)
    ranked = collections.defaultdict(list)
    seen: collections.Counter[tuple[str, str]] = collections.Counter()
    for test, (seconds, acted) in sorted(found.items(), key=lambda x: x[1][0]):
        rarest: dict[str, int] = {}
        for guard in sorted(acted, key=reach.__getitem__):
            rarity = rarest.setdefault(guard.split()[0], reach[guard])
            seen[key := (guard, test.partition("[")[0])] += 1
            ranked[guard].append((seen[key] * (seconds + 0.2) * rarity, test))
    return {guard: [test for _, test in sorted(tests)]
            for guard, tests in ranked.items()}


def try_without(plan: list[tuple[int, str, list[str]]], jobs: int) -> None:
    """For each guard's number and key, run its tests until one fails."""
    table = subprocess.check_output(["nm", WORK / "out/rom/rom.o"], text=True)
    switch = int(re.findall(r"(\w+) . GuardOut\n", table)[0], 16) - ROM_END
    workers = []
    for job in range(min(jobs, len(plan))):
        share, path = plan[job::jobs], WORK / f"out/plan-{job}.json"
        path.write_text(json.dumps([switch, str(TRIALS), share]))
        files = {test.partition("::")[0] for *_, tests in share
                 for test in tests}
        workers.append(pytest(
            f"trials-{job}.log", "-p", "support.guard_trials", "--tb=no",
            *sorted(files), GUARD_PLAN=str(path), PATIENCE="12"))
    if any([worker.wait() for worker in workers]):
        sys.exit(f"guards: the trials broke off; see {WORK}/trials-*.log")


def trials() -> list[tuple[str, str, bool]]:
    return list(map(json.loads, TRIALS.read_text().splitlines()))


def noticed() -> set[str]:
    return {guard for guard, _, failed in trials() if failed}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("guards", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="",
                        help="try only guards whose file and line match")
    parser.add_argument("--tests", nargs="*", default=TESTS,
                        help="the tests to survey")
    parser.add_argument("--most", type=int, default=200,
                        help="how many of them to run for one guard (200)")
    parser.add_argument("--resume", action="store_true",
                        help="keep what earlier runs found, but for --tests")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1,
                        help="how many processors to use (all)")
    return parser.parse_args()


def update(fresh: Survey, resume: bool) -> Survey:
    """Add a survey to what is known, in place of all about the same tests."""
    resume = resume and SURVEY.exists()
    found: Survey = json.loads(SURVEY.read_text()) if resume else {}
    kept = [row for row in trials() if row[1] not in fresh] if resume else []
    SURVEY.write_text(json.dumps(found | fresh))
    TRIALS.write_text("".join(json.dumps(row) + "\n" for row in kept))
    return found | fresh


def main() -> None:
    options = parse_options()
    guards = instrument()
    subprocess.run(
        ["make", "-s", f"-j{options.jobs}", "-C", WORK, "out/bios.bin"],
        env=os.environ | dict(CC="gcc -w"), check=True)
    fresh = survey(guards, options.tests, options.jobs)
    tests, done = rank(update(fresh, options.resume)), noticed()
    tried = {(guard, test) for guard, test, _ in trials()}
    chosen = {number: guard for number, guard in enumerate(guards)
              if re.search(options.pattern, guard.place)}
    plan = []
    for number, (_, _, key) in chosen.items():
        newest_first = sorted(tests.get(key, []), key=lambda x: x not in fresh)
        untried = [test for test in newest_first[:options.most]
                   if (key, test) not in tried]
        if untried and key not in done:
            plan.append((number, key, untried))
    try_without(plan, options.jobs)

    done = noticed()
    left = [guard for guard in chosen.values() if guard.key not in done]
    for guard in left:
        print(f"{guard.place}: {guard.condition}"
              f" ({len(tests.get(guard.key, []))} tests reach it)")
    print(f"Tests miss {len(chosen) - len(left)} of {len(chosen)} guards.")


if __name__ == "__main__":
    main()
