"""The rescue system of `make rescue`, and the command that builds it."""

import json
import re
import time

import pytest

from ship.host import PROMPT
from ship.pages import examples, section
from ship.project import attempt, contents, refusal, succeed
from support import buses
from support.build import TOP
from support.buses import attach
from support.images import view

PASSWORD = "open sesame"
# Volumes that a system's own initramfs would assemble, open or replay
MAKE_VOLUMES = [
    "yes | mdadm -C /dev/md0 -q -l1 -n2 --assume-clean /dev/vdb /dev/vdc",
    "vgcreate -q group /dev/vdd && lvcreate -qy -L8M -n root group",
    "echo -n x >key && cryptsetup luksFormat -q --pbkdf-memory 8192"
    " --pbkdf-force-iterations 4 /dev/vde key",
    "mke2fs -q -t ext4 -L dirty /dev/vdf && mount /dev/vdf /mnt",
    "mkswap /dev/vdg && echo -n S1SUSPEND"
    " | dd of=/dev/vdg bs=1 seek=4086 conv=notrunc",
    "echo words >/mnt/file && sync"]


@pytest.fixture
def start(host):
    return lambda image, *more, memory="256M": host.start(
        "qemu-system-x86_64 -bios /usr/share/seabios-parties/bios.bin",
        "-m", memory, "-drive",
        f"file={image},if=none,id=rescue,format=raw,readonly=on",
        "-device", "virtio-blk-pci,drive=rescue", more)


def blank(disk):
    return disk(tag=None)


def test_disk_has_the_rescue_and_memtest(host):
    listed = json.loads(host.run("beertool list out/rescue.img --json"))
    assert [(each["name"], each["kind"]) for each in listed["services"]] == [
        ("Rescue", "linux"), ("Memtest86+", "linux")]


def test_it_has_its_tools_and_touches_nothing_until_told(start, rescue_disk,
                                                         disk, tmp_path):
    volumes = [attach(blank(disk), "virtio-blk") for _ in range(6)]
    for name in "xfs", "btrfs":
        succeed(f"mkfs.{name}", image := disk(640000, tag=None).path)
        volumes.append(attach(view(image), "virtio-blk"))
    log = rescue_disk.with_name("log").read_text()
    assert "asks for no password" in log and "lacks" not in log
    needed = int(re.search(r"needs (\d+) MiB", log)[1])
    assert needed <= 256
    vm = start(rescue_disk, volumes, "-device", "virtio-net-pci",
               memory=needed)
    assert "because no device could boot" in vm.expect(PROMPT)
    assert "no device could boot" in vm.wait_for(PROMPT.strip()).screen()
    tools = re.findall(r"`([\w]+)`", section(
        "rescue.md", "What is in it").partition("It runs in")[0])
    assert len(tools) > 20
    vm.shell(f"which {' '.join(tools)}")
    for command in MAKE_VOLUMES:
        vm.shell(command)

    def writes():
        return [drive["stats"]["wr_bytes"]
                for drive in vm.qmp("query-blockstats")]
    vm.qmp("stop")
    vm.reset()
    before = writes()
    vm.qmp("cont")
    banner = vm.expect(PROMPT)
    for word in ("linux_raid_member", "LVM2_member", "crypto_LUKS", "dirty",
                 "/dev/vdg holds a hibernated system"):
        assert word in banner
    vm.shell("udevadm settle; ! grep /dev/vd /proc/mounts")
    assert not re.search(r"dm-|md\d", vm.shell("cat /proc/partitions"))
    assert vm.shell("cat /sys/class/net/e*/operstate") == "down"
    assert writes() == before

    for command in (
            "mdadm --assemble --scan", "ls /dev/md[0-9]*", "vgchange -ay",
            "ls /dev/group/root", "echo -n x | cryptsetup open /dev/vde c",
            "e2fsck -p /dev/vdf", "xfs_repair /dev/vdh", "mount /dev/vdh /mnt",
            "btrfs check /dev/vdi", "mount /dev/vdi /mnt", "smartctl --scan",
            "mount /dev/vdf /mnt", "grep words /mnt/file", "parted -sl",
            "sgdisk -v /dev/vda", "beertool verify /dev/vda"):
        vm.shell(command)
    vm.type("poweroff")
    vm.wait_until(lambda: not vm.qmp("query-status")["running"])
    assert "needs_recovery" not in succeed("dumpe2fs", "-h",
                                           tmp_path / "disk4.img")


@pytest.mark.long
def test_it_lists_a_disk_on_every_bus(start, rescue_disk, disk):
    sizes = {bus: 2 << i for i, bus in enumerate(buses.ALL)}
    # On QEMU's SAS adapter, Linux finds only a disk that has such a name.
    vm = start(rescue_disk, [
        attach(disk(size * 2048, tag=None), bus,
               *["wwn=0x5000000000000001"] * (bus == "mptsas"))
        for bus, size in sizes.items()])
    vm.expect(PROMPT)
    listed = vm.shell("lsblk -bdno SIZE").split()
    assert [bus for bus, size in sizes.items()
            if str(size << 20) not in listed] == []


@pytest.mark.long
def test_password_guards_both_consoles(shipped, start, rescue_disk, tmp_path):
    clone = tmp_path / "clone"
    succeed("cp", "-a", shipped / "clone", clone)
    assert "asks for the password of rescue-password" in succeed(
        "bash", "-ec", f'openssl() {{ command openssl "$@" "{PASSWORD}"; }}\n'
        + examples("rescue.md", "Require a password")[0], cwd=clone)
    assert "unchanged" in succeed("make", "rescue", cwd=clone)
    vm = start(clone / "out/rescue.img")
    assert "vda" not in vm.expect("root password")
    assert PROMPT.strip() not in vm.wait_for("root password").screen()

    def answer(words, outcome):
        """sulogin drops what is typed too soon after its prompt."""
        vm.expect("): ")
        while outcome not in vm.unread:
            end = time.monotonic() + 10
            vm.type(words).wait_until(
                lambda: outcome in vm.unread or time.monotonic() > end)
        return vm.expect(outcome)
    for wrong in "wrong", "", "\4":
        assert "BusyBox" not in answer(wrong, "root password")
    assert "vda" in answer(PASSWORD, PROMPT)


# parties-mkrescue's refusals.  The machine that they see is made of stand-ins.

@pytest.fixture
def mkrescue(prefix, tmp_path):
    """Run it with a mkinitramfs of that text.  The disk must not change."""
    def run(*words, mkinitramfs="exit 9"):
        for name in "mkinitramfs", "busybox", "udevadm":
            (tmp_path / name).write_text(f"#!/bin/sh\n{mkinitramfs}\n")
            (tmp_path / name).chmod(0o755)
        status, output = attempt(
            "env", f"PATH={tmp_path}:/usr/bin", "bash", "-c", script,
            prefix / "bin/parties-mkrescue", "--kernel", "1", *words,
            cwd=tmp_path, TMPDIR=str(tmp_path))
        assert (tmp_path / "disk").read_bytes() == bytes(4096)
        assert not list(tmp_path.glob("parties-mkrescue.*"))
        return status, output
    script = (prefix / "bin/parties-mkrescue").read_text().replace(
        "/boot/", "boot/").replace("/lib/modules/", "")
    for name in "boot", "1":
        (tmp_path / name).mkdir()
    (tmp_path / "boot/vmlinuz-1").touch()
    (tmp_path / "disk").write_bytes(bytes(4096))
    return run


@pytest.mark.parametrize("words, status, message", [
    ([], 2, "name one disk"), (["disk", "disk"], 2, "name one disk"),
    (["disk", "--fast"], 2, "unrecognized option"),
    (["absent"], 1, "there is no disk absent"),
    (["disk", "--kernel", "2"], 1, "cannot read the kernel 2"),
    (["disk", "--password-file", "absent"], 1, "cannot read absent"),
    (["disk"], 1, "mkinitramfs has failed; disk is unchanged")])
def test_mkrescue_says_what_is_wrong(mkrescue, words, status, message):
    result = mkrescue(*words)
    assert result[0] == status and message in result[1]


def test_mkrescue_installs_no_ordinary_initramfs(mkrescue):
    assert "did not run" in mkrescue("disk", mkinitramfs='echo >"$4"')[1]


@pytest.mark.parametrize("form, encoding, good", [
    ("{}\n", "ascii", True), (" {} \r\n\r\n", "utf-8-sig", True),
    ("{}\r\n", "utf-16", True), ("", "ascii", False), ("!\n", "ascii", False),
    (PASSWORD, "ascii", False), ("{0}\n{0}\n", "ascii", False),
    ("root:{}", "ascii", False), ("{:.60}", "ascii", False)])
def test_mkrescue_takes_only_a_whole_hash(mkrescue, tmp_path, form, encoding,
                                          good):
    hashed = succeed("openssl", "passwd", "-6", PASSWORD).strip()
    (tmp_path / "hash").write_bytes(form.format(hashed).encode(encoding))
    _, output = mkrescue("disk", "--password-file", "hash",
                         mkinitramfs='cat "$PARTIES_WORK/shadow"; exit 1')
    assert (f"root:{hashed}:" if good else "must hold the hash") in output


def test_hook_discards_what_other_hooks_have_added(tmp_path):
    """It stops at the first hook of the distribution's, which is not here."""
    for name in ("init", "scripts/rescue", "crypto_keyfile.bin", "etc/a/key",
                 "scripts/init-premount/grow", "usr/lib/udev/rules.d/69-lvm"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    hook = (TOP / "tools/rescue/initramfs/hooks/rescue").read_text().replace(
        ". /usr/share", "# ").replace("/usr/share/", "/absent/")
    assert "has failed" in refusal("sh", "-c", hook, cwd=tmp_path,
                                   DESTDIR=str(tmp_path))
    assert sorted(contents(tmp_path)) == ["init", "scripts/rescue"]


def test_manual_page_has_each_option(prefix):
    options = set(re.findall(r"--[a-z-]+", succeed(
        prefix / "bin/parties-mkrescue", "--help")))
    assert len(options) == 10 and options <= set(re.findall(
        r"--[a-z-]+", succeed("man", "-M", prefix / "share/man",
                              "parties-mkrescue", MANWIDTH="200")))
