"""The series on other releases of SeaBIOS."""

import pytest

from ship.project import refusal, run_tests, succeed
from support.build import rom_with
from support.buses import attach
from support.scenes import HPA, rescue

NEWER = "1.16.3"


def prepare(project, source):
    return "make", "-C", project, "tree", f"SEABIOS={source}"


def add_patch(project, header):
    """Append a patch to the series; the line that it replaces is not there."""
    (project / "patches/seabios/extra.patch").write_text(
        f"Subject: extra\n\n{header}\n---\n--- a/src/post.c\n"
        "+++ b/src/post.c\n@@ -1 +1 @@\n-absent\n+\n")
    with open(project / "patches/seabios/series", "a") as series:
        series.write("extra.patch\n")


@pytest.mark.parametrize("release", ["1.16.2", NEWER])
def test_series_applies_with_every_line_of_context(project, release):
    common = project / "scripts/common.sh"
    assert "--fuzz=1" in common.read_text()
    common.write_text(common.read_text().replace("--fuzz=1", "--fuzz=0"))
    output = succeed(*prepare(project, release))
    assert ("Skipping" in output) == (release == NEWER)
    assert (project / "out/seabios/.version").read_text().strip() == release


def test_newer_release_builds_cleanly_and_starts_a_service(disk, boot):
    rom = rom_with(release=NEWER)
    assert "warning" not in rom.with_name("log").read_text()
    machine = boot(attach(disk().protect(HPA, [rescue()])), rom=rom,
                   service="Rescue")
    assert f"version {NEWER}-parties" in machine.screen()
    assert machine.entry.tag == 1


def test_newer_release_passes_the_core_of_the_edd_suite():
    run_tests(rom_with(release=NEWER), "pc", "test/edd", "-m", "core")


def test_patch_that_does_not_apply_is_named_with_what_to_do(project, source):
    (source / "src/post.c").write_text("")
    output = refusal(*prepare(project, source))
    assert "post-copy-by-dwords.patch does not apply" in output
    assert "src/post.c\nHunk #1 FAILED" in output and "'make fork'" in output


def test_patch_that_is_missing_is_named(project):
    add_patch(project, "")
    (project / "patches/seabios/extra.patch").unlink()
    assert "extra.patch is in the series, but is missing" in refusal(
        *prepare(project, ""))


def test_scsi_backport_drops_out_where_upstream_has_it(project, source):
    file = source / "src/hw/blockcmd.c"
    patched = project / "out/seabios/src/hw/blockcmd.c"
    succeed(*prepare(project, source))
    assert "edd_scsi_capacity" in patched.read_text()

    # The shape of the function in 1.17.0, as far as the patches touch it
    size = "    drive->blksize = be32_to_cpu(capdata.blksize);\n"
    file.write_text(file.read_text().replace(size, """\
    if (cdb_read_capacity16()) {
    } else {
        drive->sectors = (u64)be32_to_cpu(capdata.sectors) + 1;
    }

"""))
    assert "past-2tib.patch: this source has it" in succeed(
        *prepare(project, source))
    assert "edd_scsi_capacity" not in patched.read_text()
    assert "edd_sector_size_ok" in patched.read_text()


@pytest.mark.parametrize("condition, message", [
    ("src/post.c has no such text", "extra.patch does not apply"),
    ("src/absent.c has maininit", "extra.patch does not apply"),
    ("maininit", "must read 'Skip-If: FILE has TEXT'")])
def test_backport_stays_unless_its_text_is_found(project, condition, message):
    add_patch(project, f"Skip-If: {condition}")
    assert message in refusal(*prepare(project, ""))
