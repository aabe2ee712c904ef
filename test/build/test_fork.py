"""make fork, and the way back."""

import re
import shutil

import pytest

from ship.pages import examples, follow
from ship.project import contents, copy_project, refusal, shared, succeed
from support.build import cached
from support.buses import attach
from support.scenes import HPA, rescue

NOTE = "// A note\n"


class Forked:
    """A project that has a fork."""

    def __init__(self, top):
        self.top, self.fork = top, top / "out/fork"
        self.before = self.files()

    def files(self):
        return {f"{part}/{name}": text for part in ("patches", "src")
                for name, text in contents(self.top / part).items()} | {
            "Kconfig.parties": (self.top / "Kconfig.parties").read_bytes()}

    def changed(self):
        """The project's files that are new, gone or different, unnumbered."""
        return {re.sub(r"patches/seabios/(\d+-)?", "", name)
                for name, _ in self.before.items() ^ self.files().items()}

    def series(self):
        return (self.top / "patches/seabios/series").read_text().split()

    def git(self, *arguments, **environment):
        return succeed("git", *arguments, cwd=self.fork, **environment).strip()

    def make(self, *arguments, how=succeed):
        return how("make", *arguments, cwd=self.top)

    def commit(self, name, *options):
        append(self.fork / name)
        self.git("add", name)
        self.git("commit", *(options or ["-m", "Add a note"]))

    def rebase(self, script):
        self.git("rebase", "-i", "--autosquash", "upstream",
                 GIT_SEQUENCE_EDITOR=f"sed -i '{script}'")

    def check_agreement(self, *arguments):
        """The project's series and modules make what the fork has."""
        tree = self.git("rev-parse", "HEAD^{tree}")
        self.make("fork", *arguments)
        assert self.git("rev-parse", "HEAD^{tree}") == tree


def append(path):
    with open(path, "a") as file:
        file.write(NOTE)


@pytest.fixture
def forked(tmp_path_factory, tmp_path):
    first = shared(tmp_path_factory, "forked", lambda directory: succeed(
        "make", "fork", cwd=copy_project(directory / "project")))
    return Forked(shutil.copytree(first / "project", tmp_path / "forked"))


def test_fork_is_upstream_then_the_modules_then_the_patches(forked):
    subjects = forked.git("log", "--reverse", "--format=%s").splitlines()
    assert re.fullmatch(r"SeaBIOS [\d.]+", subjects[0])
    assert subjects[1:5] == ["Add src/runtime", "Add src/edd",
                             "Add src/parties", "Add src/Kconfig.parties"]
    assert [f"Subject: {subject}" for subject in subjects[5:]] == [
        forked.before[f"patches/seabios/{name}"].decode().splitlines()[0]
        for name in forked.series()]
    assert "edd" not in forked.git("ls-tree", "--name-only", "upstream:src")
    forked.make("tree")
    assert succeed("diff", "-r", "-x.git", "-x.inputs", "fork", "seabios",
                   cwd=forked.top / "out") == ""


def test_fork_builds_with_seabios_own_make(forked, disk, boot):
    example = examples("patches.md", "The fork")[0]

    def build(result):
        follow(example, forked.top)
        assert forked.git("status", "--porcelain") == ""
        shutil.copy(forked.fork / "out/bios.bin", result)
    built = cached([example, forked.git("rev-parse", "HEAD")], build)
    assert boot(attach(disk().protect(HPA, [rescue()])), service="Rescue",
                rom=built / "bios.bin").entry.tag == 1


def test_fixes_for_upstream_come_first_and_name_no_module(forked):
    texts = [forked.before[f"patches/seabios/{name}"].decode()
             for name in forked.series()]
    first_hook = next(i for i, name in enumerate(forked.series())
                      if name.endswith("build-add-options.patch"))
    assert first_hook > 0
    assert [bool(re.search(r"(?m)^(\+|Subject).*(EDD|PARTIES|edd_|parties)",
                           text)) for text in texts[:first_hook + 1]] == [
        False] * first_hook + [True]


def test_fork_builds_before_its_last_patch(forked):
    forked.git("checkout", "--quiet", "HEAD^")

    def build(result):
        succeed("make", "PYTHON=python3", cwd=forked.fork)
        shutil.copy(forked.fork / ".config", result)
    built = cached([forked.git("rev-parse", "HEAD^{tree}")], build)
    assert "CONFIG_EDD=y" not in (built / ".config").read_text()


def test_round_trip_changes_no_byte(forked):
    head = forked.git("rev-parse", "HEAD")
    forked.git("config", "diff.noprefix", "true")
    forked.git("config", "diff.context", "9")
    forked.git("rebase", "--force-rebase", "upstream")
    assert forked.git("rev-parse", "HEAD") != head
    assert "nothing new" in forked.make("fork-export")
    assert forked.changed() == set()
    forked.make("fork")
    assert forked.git("rev-parse", "HEAD") == head


def test_manuals_edit_changes_its_patch_alone(forked):
    follow(examples("patches.md", "The fork")[1], forked.top,
           f"edit() {{ printf '{NOTE}' >>$1; }}", EDITOR="edit")
    assert forked.changed() == {"ata-export-reset.patch"}
    forked.check_agreement()
    assert (forked.fork / "src/hw/ata.h").read_text().endswith(NOTE)


def test_new_dropped_and_moved_commits_come_back(forked):
    series = forked.series()
    forked.commit("docs/Notes.md", "-m", "docs: Add a note\n\nThis is why.")
    forked.rebase("/tcgbios:/d; /docs: Add a note/d; 4i pick "
                  + forked.git("rev-parse", "HEAD"))
    forked.make("fork-export")
    assert forked.changed() == {"series", "docs-add-a-note.patch",
                                "tcgbios-measure-services.patch"}
    new, *rest = forked.series()
    assert rest == [name for name in series if "tcgbios" not in name]
    assert forked.files()[f"patches/seabios/{new}"].startswith(
        b"Subject: docs: Add a note\n\nThis is why.\n---\n")
    assert "nothing new" in forked.make("fork-export")
    forked.check_agreement()


def test_module_edits_come_back_as_files_and_spare_other_work(forked):
    forked.git("rm", "src/edd/format/text.h")
    for name in "edd/new.c", "parties/boot/menu.c", "Kconfig.parties":
        forked.commit(f"src/{name}")
    append(forked.top / "src/edd/format/text.c")
    forked.make("fork-export")
    assert forked.changed() == {
        "src/edd/format/text.h", "src/edd/new.c", "src/parties/boot/menu.c",
        "Kconfig.parties", "src/edd/format/text.c"}


def test_export_writes_nothing_if_both_sides_changed_a_file(forked):
    forked.commit("src/edd/format/text.c")
    forked.commit("src/post.c")
    (forked.top / "src/edd/format/text.c").write_text("mine")
    assert "changed both here and in out/fork: src/edd/format/text.c." in (
        forked.make("fork-export", how=refusal))
    assert forked.changed() == {"src/edd/format/text.c"}
    assert (forked.top / "src/edd/format/text.c").read_text() == "mine"


def commit_binary(forked):
    (forked.fork / "blob").write_bytes(b"\0")
    forked.commit("blob")


@pytest.mark.parametrize("edit, message", [
    (lambda forked: append(forked.fork / "new.c"), "commit or remove"),
    (lambda forked: forked.git("switch", "-c", "other"), "not on its branch"),
    (lambda forked: forked.commit("README", "--fixup=HEAD"), "--autosquash"),
    (lambda forked: shutil.rmtree(forked.fork), "there is no fork"),
    (commit_binary, "has a binary file")])
def test_export_refuses_what_a_series_cannot_hold(forked, edit, message):
    edit(forked)
    assert message in forked.make("fork-export", how=refusal)
    assert forked.changed() == set()


@pytest.mark.parametrize("edit, message", [
    (lambda forked: append(forked.fork / "README"), "uncommitted changes"),
    (lambda forked: forked.commit("README"), "Run 'make fork-export'"),
    (lambda forked: forked.git("switch", "--detach", "HEAD^"), "not on its"),
    (lambda forked: shutil.rmtree(forked.fork / ".git"), "did not make it")])
def test_fork_with_work_in_it_is_not_overwritten(forked, edit, message):
    edit(forked)
    append(forked.top / "src/edd/format/text.c")
    before = contents(forked.fork)
    assert message in forked.make("fork", how=refusal)
    assert {name for name, _ in before.items() ^ contents(forked.fork).items()
            } <= {".git/index"}


def test_update_keeps_branches_and_untracked_files(forked):
    forked.git("branch", "mine")
    append(forked.fork / "notes")
    append(forked.top / "src/edd/format/text.c")
    forked.make("fork")
    assert forked.git("diff", "--name-only", "mine") == "src/edd/format/text.c"
    assert (forked.fork / "notes").read_text() == NOTE


def test_patch_that_does_not_apply_is_mended_in_the_fork(forked, source):
    file = source / "src/tcgbios.h"
    file.write_text(file.read_text().replace("u32 length", "u32 size"))
    seabios = f"SEABIOS={source}"
    assert "these do not apply" in forked.make("fork", seabios, how=refusal)
    assert "still has its .rej" in forked.make("fork-export", how=refusal)

    rejects, = forked.fork.glob("*tcgbios*.rej")
    added, = re.findall(r"^\+(void .*)", rejects.read_text(), re.MULTILINE)
    file = forked.fork / "src/tcgbios.h"
    file.write_text(file.read_text().replace("#endif", f"{added}\n#endif"))
    forked.git("rm", rejects)
    forked.git("commit", "--all", "--fixup", ":/^tcgbios:")
    forked.rebase("")
    forked.make("fork-export")
    assert forked.changed() == {"tcgbios-measure-services.patch"}
    forked.check_agreement(seabios)


def test_backport_that_dropped_out_survives_an_export(forked):
    patch, = forked.top.glob("patches/seabios/*-tcgbios-*")
    patch.write_text(patch.read_text().replace(
        "\n---\n", "\n\nSkip-If: src/post.c has maininit\n---\n", 1))
    forked = Forked(forked.top)
    forked.make("fork")
    assert "tpm_add_ipl" not in (forked.fork / "src/tcgbios.h").read_text()
    forked.commit("README")
    forked.make("fork-export")
    assert forked.changed() == {"series", "add-a-note.patch"}
    assert patch.name in forked.series()
