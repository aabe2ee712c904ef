"""A small real Debian installs our package, enrols itself, and is broken.

From power-on to the rescue, no key is pressed and the host does nothing.
"""

import json
import time

import pytest

from ship.host import ROOT, copy_debian, put
from ship.project import shared, succeed
from support.build import OUT
from support.buses import attach
from support.images import agent, view
from support.machine import Machine

TRIES, RESCUE = 2, 1
# By this clock, which counts instructions, a boot takes 5 s however busy the
# host is.  It would slow down a guest that hangs in a loop.
STEADY_CLOCK = "-icount", "shift=1"
WATCHDOG = 30
BOARDS = {"i6300esb": ("pc", "-device", "i6300esb"),
          "tco": ("q35", "-global", "ICH9-LPC.noreboot=off")}

ENROL = f"""
dpkg --install /root/package.deb
systemctl daemon-reload
systemctl start parties-boot-good parties-wake-good parties-boot-deadline
beertool add /dev/vda /root/rescue --name Rescue --partition
beertool boot --fallback Rescue --tries {TRIES} --watchdog {WATCHDOG}
echo "@@failed units: $(systemctl --failed --no-legend | grep -c parties)"
echo 'beertool boot; echo @@done; poweroff' >/root/script.new
mv /root/script.new /root/script
reboot
"""


def start(disk, *arguments, board="i6300esb", clock=STEADY_CLOCK):
    machine, *device = BOARDS[board]
    return Machine(
        "-drive", f"if=none,id=root,format=raw,cache=unsafe,file={disk}",
        "-device", "virtio-blk-pci,drive=root,bootindex=1", device,
        "-action", "shutdown=pause", clock, *arguments, machine=machine,
        memory="256M")


def wait(machine, condition, seconds=800):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, machine.serial()
        assert "@@failed\r" not in machine.serial(), machine.serial()
        time.sleep(0.2)


def run_to_power_off(machine):
    wait(machine, lambda: not machine.qmp("query-status")["running"])
    assert "WATCHDOG" not in machine.events
    return machine.serial().replace("\r", "")


def state(disk):
    return json.loads(succeed(OUT / "beertool", "boot", disk, "--json"))


@pytest.fixture
def debian(shipped, tmp_path_factory, tmp_path):
    """Its disk, after it has enrolled, rebooted and marked that boot good."""
    def enrol(directory):
        disk = copy_debian(directory / "disk")
        package, = shipped.glob("clone/out/*.deb")
        put(disk, "/root/package.deb", package.read_bytes())
        put(disk, "/root/rescue", agent(RESCUE))
        put(disk, "/root/script", ENROL)
        put(disk, "/boot/grub/custom.cfg", "set kernel=cloud")
        with start(disk) as machine:
            output = run_to_power_off(machine)
        assert "@@failed units: 0" in output, output
        assert "Counting:       yes" in output, output
    succeed("cp", shared(tmp_path_factory, "debian", enrol) / "disk", tmp_path)
    yield tmp_path / "disk"
    (tmp_path / "disk").unlink()


def with_arguments(text, kernel="cloud"):
    return lambda disk: put(disk, "/boot/grub/custom.cfg",
                            f"set kernel={kernel}\nset arguments='{text}'\n")


def zero(start, size):
    return lambda disk: view(disk).write(0, bytes(size), start)


def no_normal_mod(disk):
    succeed("debugfs", "-wR", "rm /boot/grub/i386-pc/normal.mod",
            f"{disk}?offset={ROOT}")


def emergency_shell(kernel):
    def spoil(disk):
        with_arguments("", kernel)(disk)
        put(disk, "/etc/fstab", "/dev/vda1 /mnt ext4 defaults 0 0\n")
    return spoil


def reaches_the_rescue(machine):
    wait(machine, machine.has_started)
    assert machine.booted().entry.tag == RESCUE
    return machine.screen()


@pytest.mark.parametrize("spoil, reason", [
    pytest.param(no_normal_mod, "failed-boots", id="no normal.mod"),
    pytest.param(zero(1 << 20, 1 << 20), "failed-boots", id="no core.img"),
    pytest.param(zero(0, 440), "no-boot-device", id="no boot code"),
    pytest.param(zero(0, 1 << 20), "no-boot-device", id="no first MiB")])
@pytest.mark.xdist_group("debian")
def test_broken_before_linux(debian, spoil, reason):
    succeed(OUT / "beertool", "boot", debian, "--watchdog", 3)  # to save time
    spoil(debian)
    with start(debian, clock=()) as machine:
        assert f'"Rescue", reason: {reason}' in reaches_the_rescue(machine)


@pytest.mark.xdist_group("debian")
def test_table_wiped_with_a_disk_of_services(debian, tmp_path):
    services, file = tmp_path / "services", tmp_path / "rescue"
    file.write_bytes(agent(RESCUE))
    for command, *rest in (["create"], ["add", file, "--name", "Shared"],
                           ["boot", "--fallback", "Shared"]):
        succeed(OUT / "beertool", command, services, *rest)
    succeed("sgdisk", "--zap-all", debian)
    with start(debian, attach(view(services), "virtio-blk", "bootindex=2",
                              readonly=True)) as machine:
        assert '"Shared", reason: no-boot' in reaches_the_rescue(machine)


@pytest.mark.long
@pytest.mark.parametrize("spoil, board, sign", [
    pytest.param(with_arguments("next=/bin/false"), "tco", "Kernel panic",
                 id="panic"),
    pytest.param(with_arguments("next=/bin/false panic=5"), "i6300esb",
                 "Rebooting in 5 seconds", id="loop"),
    pytest.param(emergency_shell("cloud"), "tco", "emergency mode",
                 id="emergency shell, no driver"),
    *(pytest.param(emergency_shell("generic"), board, "emergency mode",
                   id=f"emergency shell, {board}") for board in BOARDS)])
def test_broken_in_linux(debian, spoil, board, sign):
    spoil(debian)
    with start(debian, board=board,
               clock=STEADY_CLOCK * (sign == "emergency mode")) as machine:
        reaches_the_rescue(machine)
        assert machine.serial().count(sign) >= TRIES
    assert state(debian)["last-start"] == dict(service="Rescue",
                                               reason="failed-boots")


@pytest.mark.long
@pytest.mark.parametrize("kernel", ["generic", "cloud"])
@pytest.mark.parametrize("board", BOARDS)
def test_healthy_system_outlives_the_watchdog(debian, kernel, board):
    """In more boots than it has tries; the first and the last are long."""
    with_arguments("", kernel)(debian)
    put(debian, "/root/script", f"""
        echo >>/root/boots; boots=$(wc -l </root/boots)
        [ $boots = 2 ] || sleep {WATCHDOG}
        echo "@@drivers: $(ls /sys/class/watchdog | wc -l)"
        [ $boots = {TRIES + 1} ] && poweroff || reboot""")
    with start(debian, board=board) as machine:
        output = run_to_power_off(machine)
    assert output.count("@@drivers") == TRIES + 1
    # Debian 13's cloud kernel has the i6300esb's.
    if (kernel, board) != ("cloud", "i6300esb"):
        assert ("@@drivers: 0" in output) == (kernel == "cloud")
    assert (state(debian)["failed"], state(debian)["last-start"]) == (0, None)


@pytest.mark.long
@pytest.mark.parametrize("board", BOARDS)
def test_wake_from_hibernation_is_good(debian, board):
    with_arguments("resume=/dev/vda3", "generic")(debian)
    put(debian, "/root/script", f"""
        echo reboot >/sys/power/disk
        printf '[Sleep]\\nHibernateMode=reboot\\n' >/etc/systemd/sleep.conf
        systemctl start hibernate.target
        sleep {WATCHDOG + 10}
        dmesg | grep -c 'hibernation exit' && echo @@woke
        poweroff""")
    with start(debian, board=board) as machine:
        assert "@@woke" in run_to_power_off(machine)
        assert "RESET" in machine.events
    assert state(debian)["failed"] == 0


@pytest.mark.long
def test_daemon_keeps_the_watchdog_that_it_has_taken(debian):
    with_arguments("", "generic")(debian)
    put(debian, "/etc/systemd/system/parties-boot-good.service", "")
    put(debian, "/root/script", """
        until [ -e /dev/watchdog0 ]; do sleep 1; done
        exec 3>/dev/watchdog0
        beertool boot --good
        echo @@marked; sleep 999""")
    with start(debian, "-action", "watchdog=pause") as machine:
        wait(machine, lambda: not machine.qmp("query-status")["running"])
        assert "@@marked" in machine.serial() and "WATCHDOG" in machine.events
    assert state(debian)["failed"] == 0


@pytest.mark.long
def test_running_system_asks_for_the_rescue_once(debian):
    put(debian, "/root/script", "beertool boot --once Rescue; reboot")
    with start(debian) as machine:
        assert "reason: requested" in reaches_the_rescue(machine)
    assert state(debian)["once"] is None
