"""The firmware's pages print commands that work and names that exist."""

import re

import pytest

from ship.pages import examples, follow, qemu_arguments, section
from support.build import OUT, TOP, hpa_qemu
from support.scenes import MEMTEST, open_menu

PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]


@pytest.fixture
def command(tmp_path, monkeypatch, disk):
    """The QEMU arguments of an example, run beside a vm.qcow2 whose "Rescue"
    is Memtest86+."""
    def arguments(page, heading):
        example, = examples(page, heading)
        return qemu_arguments(example.replace("out/qemu/", "").replace(
            "/usr/share/seabios-parties", "out"), tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").symlink_to(OUT)
    (image := disk()).partition((0x83, 2048, 2048))
    follow(f"""
        qemu-img convert -O qcow2 {image.path} vm.qcow2
        out/beertool add vm.qcow2 {MEMTEST} --name Rescue --partition
        """, tmp_path)
    return arguments


def test_service_is_announced_and_starts_without_a_keyboard(command, power_on):
    line, = examples("services.md", "The start-up line", "")
    power_on(command("services.md", "Without a keyboard"),
             machine="pc,graphics=off"
             ).wait_for_serial(line).wait_for("Memtest86+ v")


def test_run_diagnostics_checks_the_disk_and_starts_the_service(
        command, power_on, tmp_path):
    follow("out/beertool set vm.qcow2 Rescue --diagnostic", tmp_path)
    machine = power_on(command("settings.md", "Settings"), menu=True,
                       machine="pc,graphics=off")
    machine.press(open_menu(machine)["Run diagnostics"])
    machine.wait_for_serial("passed").wait_for("Memtest86+ v")


def test_boot_state_tells_of_a_start_in_the_form_given(command, power_on,
                                                       tmp_path):
    follow("out/beertool boot vm.qcow2 --once Rescue", tmp_path)
    line, = examples("recovery.md", "Find out what happened", "")
    power_on("-drive", "file=vm.qcow2", machine="pc,graphics=off"
             ).wait_for_serial(line).wait_for("Memtest86+ v")


def test_policy_lock_is_taken_by_the_drive(command, power_on):
    power_on(command("protection.md", "Policies"), qemu=hpa_qemu()
             ).wait_for("protected by the drive (locked)")


def test_setting_is_read(command, power_on):
    power_on(command("settings.md", "Settings")).wait_for("(policy open)")


def test_settings_page_lists_every_setting_and_option():
    source = "".join(path.read_text() for path in TOP.glob("src/**/*.[ch]"))
    assert set(re.findall(r'"(opt/[a-z/-]+)"', source)) == set(re.findall(
        r"^\| `(opt/[a-z/-]+)", section("settings.md", "Settings"), re.M))
    options = re.findall(r"^ +config (\w+)",
                         (TOP / "Kconfig.parties").read_text(), re.M)
    assert set(options) == set(re.findall(
        r"`((?:EDD|PARTIES|RELOCATE|PACK)\w*)`",
        section("settings.md", "Kconfig")))


def test_architecture_page_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.[chS])`",
                       (TOP / "docs/architecture.md").read_text())
    assert names and [name for name in names if not any(
        (TOP / place / name).exists()
        for place in ("src", "src/edd", "src/parties", "test",
                      "tools/beertool", "tools/beertool/plan",
                      "out/seabios/src", "out/seabios/src/hw"))] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:]
            if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)",
                                   page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title
            in re.findall(r"^#+ (.*)", target.read_text(), re.M)], anchor
