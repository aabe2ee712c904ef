"""The examples in docs/, as tests run them."""

import re
import shlex

from ship.project import succeed
from support.build import TOP


def section(page, heading=None):
    """The text under a heading, or before the first one."""
    parts = re.split(r"^## (.*)\n", (TOP / "docs" / page).read_text(),
                     flags=re.MULTILINE)
    return parts[parts.index(heading) + 1 if heading else 0]


def examples(page, heading=None, language="sh"):
    found = [text for kind, text in re.findall(
        r"^```(\w*)\n(.*?)^```$", section(page, heading),
        re.MULTILINE | re.DOTALL) if kind == language]
    assert found, f"{page} has no example under {heading}"
    return found


def follow(example, directory, prelude="", **environment):
    """Run an example.  `prelude` may define functions that stand in for
    programs which would change the machine."""
    return succeed("bash", "-ec", f"{prelude}\n{example}", cwd=directory,
                   **environment)


def qemu_arguments(example, directory):
    """Run an example up to its QEMU, and return the arguments of that."""
    output = follow(example, directory,
                    'qemu-system-x86_64() { echo "QEMU ${*@Q}"; }')
    return shlex.split(output.rpartition("QEMU ")[2])
