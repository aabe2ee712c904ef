"""The lint's check of who may use whom."""

import shutil

import pytest

from ship.project import refusal, succeed
from support.build import TOP

CHECK = TOP / "scripts/check-layers"


@pytest.fixture
def tree(tmp_path):
    for name in "src", "tools":
        shutil.copytree(TOP / name, tmp_path / name)
    return tmp_path


def test_the_tree_as_it_is_passes(tree):
    assert succeed(CHECK, tree) == ""


@pytest.mark.parametrize("file, line, message", [
    ("src/edd/drivers/usb.c", '#include "edd/request/sense.h"', "may not use"),
    ("src/edd/setup/paths.c", '#include "parties/parties.h"', "may not use"),
    ("src/parties/format/beer.c", '#include "edd/state/drive.h"',
     "may not use"),
    ("tools/beertool/model/table.c", '#include "beertool/plan/plan.h"',
     "may not use"),
    ("tools/beertool/model/record.c", "layout_read();", "a circle: "),
    ("tools/beertool/plan/add.c", "    disk_write(disk, 0, data, 1);",
     "add.c may not write to a disk"),
    ("tools/beertool/cli/change.c", "    pwrite(disk->fd, data, 1, 0);",
     "may not write to a disk"),
    ("tools/beertool/model/kind.c", "    disk->ops->zero(disk, 0, 1);",
     "may not write to a disk"),
    ("tools/beertool/plan/set.c", "    exit(1);", "may not print or exit"),
    ("tools/beertool/model/kind.c", '    printf("cd");',
     "may not print or exit"),
    ("tools/beertool/plan/add.c", "    static u8 sector[512];",
     "may not keep state"),
    ("tools/beertool/plan/add.c", "static const char *Remedy;",
     "may not keep state"),
    ("tools/beertool/model/table.c", "struct table_s Table;",
     "may not keep state"),
    ("src/edd/request/piece.c", "edd_prepboot();",
     "edd/request/piece.c may not use edd/setup/drives.c"),
    ("src/edd/drivers/ata/ide.c", '#include "edd/drivers/ata/send.h"',
     "a circle: "),
    ("src/edd/int13/params.c", "DTYPE_AHCI", "may not name a bus"),
    ("src/runtime/unpack.c", '#include "edd/edd.h"', "may not use"),
    ("src/edd/setup/paths.c", '#include "runtime/runtime.h"', "may not use"),
    ("src/edd/loose.c", "", "edd/loose.c is in no layer")])
def test_a_use_against_the_layers_is_named(tree, file, line, message):
    with open(tree / file, "a") as source:
        source.write(line + "\n")
    assert message in refusal(CHECK, tree)
