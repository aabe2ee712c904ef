"""The README and the guide, as they are printed, on a real Debian."""

import json
import re

import pytest

from ship.host import PROMPT
from ship.pages import examples, section
from support.build import distribution_rom
from support.linux import rescue_media
from support.scenes import open_menu

ADD = "Add a rescue ISO to a VM"
SHARE = "Share one rescue across a fleet"
AUTOMATIC = "Have the rescue start by itself"
UPDATE = "Update the rescue, and roll back"
BREAK_GRUB = "mv /boot/grub/i386-pc/normal.mod /root"


def guide(heading, language="sh"):
    return examples("guide.md", heading, language)


@pytest.fixture
def host(host, tmp_path):
    host.make_vm()
    for name, iso in ("rescue.iso", "live.iso"), ("rescue-2.iso",
                                                  "live-2.iso"):
        (tmp_path / name).symlink_to(rescue_media() / iso)
    return host


def live_version(vm):
    vm.expect("version: ")
    return int(vm.expect("\n"))


def reboot_by(vm, script):
    vm.debian(script)
    return vm


def test_one_vm_from_its_first_rescue_to_their_removal(host):
    add, with_menu = guide(ADD)
    assert re.search(r"1 Rescue .* cd ", host.run(add))
    with host.start(with_menu, "-boot", "splash-time=60000") as vm:
        assert live_version(vm.press(open_menu(vm)["Rescue"])) == 1
    assert "fault" not in host.run(
        *guide("My service is not in the menu")).replace("No faults", "")

    enrol, watched, install = guide(AUTOMATIC)
    counts = re.findall(r"^\| \d \|.*\| (\d) \|$",
                        section("guide.md", AUTOMATIC), re.M)
    host.run(enrol)
    with host.start(watched) as vm:
        reboot_by(vm.up(), install).up().debian(f"{BREAK_GRUB}; sync")
        seen = [host.state()["failed"]]
        for _ in range(3):      # in place of ten minutes each
            vm.reset().wait_for("grub rescue>")
            seen.append(host.state()["failed"])
        assert live_version(vm.reset()) == 1
        see = "See from the host what happened"
        state = json.loads(host.run(*guide(see)))
        assert state == json.loads(*guide(see, "json"))
        vm.qmp.wait_event("GUEST_CRASHLOADED")
        assert [*seen, state["failed"]] == list(map(int, counts[:5]))

    replace, roll_back, _ = guide(UPDATE)
    for change, version in (replace, 2), (roll_back, 1):
        host.run(change + guide("Start the rescue once")[1])
        with host.start(watched) as vm:
            assert live_version(vm) == version

    host.run(*guide("Remove everything"))
    with host.start(watched) as vm:
        assert "PARTIES" not in vm.wait_for("grub rescue>").screen()


@pytest.mark.long
def test_running_vm_asks_for_the_rescue_and_outlives_its_removal(host):
    enrol, watched, install = guide(AUTOMATIC)
    host.run(guide(ADD)[0] + enrol)
    with host.start(watched) as vm:
        reboot_by(vm.up(), install).up()
        assert live_version(
            reboot_by(vm, guide("Start the rescue once")[0])) == 1
        vm.reset().up()
        assert host.state()["failed"] == 0
        vm.power_off()
    host.run(*guide("Remove everything"))
    vm = host.start(watched, "-bios", distribution_rom()).up()
    assert "parties" not in vm.debian("systemctl --failed")


def test_fleet_keeps_the_shared_disk_that_it_has_opened(host):
    create, start = guide(SHARE)
    host.run(create + "qemu-io -c 'write -z 0 1M' vm.qcow2")
    old = host.start(start, "-snapshot", "-S")
    host.run(guide(UPDATE)[2])
    new = host.start(start, "-snapshot")
    old.qmp("cont")
    assert (live_version(old), live_version(new)) == (1, 2)


@pytest.mark.long
def test_readme_leads_to_a_vm_that_rescues_itself(host):
    """The fixtures have run its first two lines."""
    steps, = examples("../README.md", "Make your VM rescue itself")
    built, installed, rest = steps.split("\n", 2)
    assert built == "make deps && make deb rescue"
    assert installed in examples("install.md", "As a Debian package")[0]
    vm = host.start(rest)
    reboot_by(vm.up(), guide(AUTOMATIC)[2]).up().debian(f"{BREAK_GRUB}; sync")
    for _ in range(3):
        vm.reset().wait_for("grub rescue>")
    assert "failed to boot too many times" in vm.reset().expect(PROMPT)
    vm.shell("mount /dev/vda2 /mnt")
    vm.shell("mv /mnt/root/normal.mod /mnt/boot/grub/i386-pc")
    vm.type("reboot").up()
    assert host.state()["failed"] == 0


@pytest.mark.long
def test_factory_restore_asks_first_and_brings_the_vm_back(host):
    store, start, restore = guide("Restore a VM to its factory state")
    host.run(guide(ADD)[0] + store + """cp vm.qcow2 healthy.qcow2
             qemu-io -c 'write -P 7 0 64M' vm.qcow2""")
    with host.start(start) as vm:
        assert re.search(r"vdb\d .* Factory", vm.expect(PROMPT))
        for answer in "no", "yes":
            assert vm.qmp("query-blockstats")[0]["stats"]["wr_bytes"] == 0
            vm.type(restore.strip()).expect("restored.'")
            vm.expect("Type yes: ")
            assert ("is restored" in vm.type(answer).expect(PROMPT)) == (
                answer == "yes")
    host.run("qemu-img compare vm.qcow2 healthy.qcow2")
    host.start(guide(AUTOMATIC)[1]).up()


@pytest.mark.long
def test_vm_builds_a_rescue_of_its_own_without_its_keys(host):
    enlarge, build = examples("rescue.md",
                              "Build one from a machine's own packages")
    host.run(enlarge)
    vm = host.start(guide(AUTOMATIC)[1]).up()
    vm.debian(r"""cd /usr/share/initramfs-tools/hooks
        printf '#!/bin/sh\n[ "$1" ] || echo key >$DESTDIR/disk.key\n' >keys
        chmod +x keys""")
    output = vm.debian(build, seconds=2000)
    assert "Added 'Rescue'" in output and "lacks" not in output
    reboot_by(vm, guide("Start the rescue once")[0])
    assert "'beertool boot --once' asked for it" in vm.expect(PROMPT)
    assert "cloud" in vm.shell("uname -r")
    vm.shell("[ ! -e /disk.key ]")
    assert "util-linux" in vm.shell("fdisk --version")
    vm.shell("e2fsck -n /dev/vda2")
