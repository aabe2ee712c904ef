"""Other people's software starts from a service area that beertool made."""

import re

import pytest

from support.build import OUT, run
from support.buses import attach
from support.images import Image
from support.scenes import MEMTEST, SYSLINUX, open_menu

pytestmark = pytest.mark.xdist_group("services")


@pytest.fixture
def with_service(disk, tmp_path):
    """A disk with one service, "Client", that a demo-disk script makes."""
    def make(kind, size, config, *files):
        content, image = tmp_path / "content", disk()
        run(f"scripts/demo-disk-{kind}", content, size, "/dev/stdin", *files,
            input=config)
        run(OUT / "beertool", "init", image.path, "--grow", "64M")
        run(OUT / "beertool", "add", image.path, content, "--name", "Client")
        return image
    return make


@pytest.mark.parametrize("size, bus", [("2880K", "ide"), ("32M", "ahci"),
                                       ("32M", "usb-xhci")])
def test_syslinux_loads_memtest(with_service, power_on, size, bus):
    image = with_service("syslinux", size, SYSLINUX, MEMTEST + "=memtest")
    power_on(attach(image, bus), service="Client").wait_for_serial("Memtest86")


def test_memtest_starts_as_a_raw_floppy_image(disk, power_on):
    image = disk()
    run(OUT / "beertool", "init", image.path, "--grow", "4M")
    run(OUT / "beertool", "add", image.path, MEMTEST, "--name", "Raw",
        "--size", "1440K")
    power_on(attach(image), service="Raw").wait_for("Memtest86+ v")


@pytest.mark.parametrize("bus", ["ide", "virtio-blk"])
def test_grub_sees_its_drive_and_the_user_area(with_service, power_on, bus):
    image = with_service("grub", "1440K", "ls -l\necho finished\nsleep 99\n",
                         "sleep")
    machine = power_on(attach(image, bus), service="Client")
    screen = machine.wait_for("finished").screen()
    assert re.findall(r"Device (.d0):[^:]*?(\d+)KiB", screen) == [
        ("hd0", "65536"), ("fd0", "1440")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    image = Image(tmp_path_factory.mktemp("demo") / "demo.img", 1)
    run("scripts/demo-disk", image.path)
    return image


@pytest.mark.parametrize("name, sign", [
    ("Memtest86+", "Memtest86+ v"),
    ("Hardware Detection Tool", "Main Menu"),
    ("GRUB rescue shell", "grub>"), ("iPXE network boot", "iPXE 1.")])
def test_demo_service_starts_from_the_menu(demo, power_on, name, sign):
    machine = power_on(attach(demo), menu=True)
    machine.press(open_menu(machine)[name]).wait_for(sign)


def test_demo_disk_boots_its_normal_system(demo, power_on):
    power_on(attach(demo)).wait_for("This is the normal system")


def test_the_demo_for_an_hpa_has_its_services_at_the_end(disk, power_on):
    image = disk()
    run("scripts/demo-disk", "--hpa", image.path)
    power_on(attach(image)).wait_for("4 services, 16 MiB protected")
