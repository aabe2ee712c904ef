"""Function 48h: the result buffer, the device paths and the DPTE."""

import struct

import pytest

from support import buses
from support.build import hpa_qemu
from support.buses import attach
from support.int13 import ATAPI, CHS, FILLER, HPA, LBA, LBA48, MEDIUM, Drive
from support.records import Entry

NO_BOUNDARY, GEOMETRY, REMOVABLE, WRITE_VERIFY = 1, 2, 4, 8
CHANGE_LINE, LOCKABLE, NO_MEDIUM, PACKETS = 16, 32, 64, 128


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.MAIN)
def test_48h_fills_what_fits_and_no_more(on_bus, bus):
    drive = on_bus(bus)
    for room in [0, 25, 26, 29, 30, 31, 65, 66, 73, 74, 75, 90, 0xffff]:
        status, data = drive.raw_parameters(room)
        filled = max(size for size in (2, 26, 30, 66, 74)
                     if size <= max(room, 2))
        assert status == (room < 26)
        assert set(data[filled:]) == {FILLER}
        assert struct.unpack_from("<H", data)[0] == {
            2: room, 74: 30}.get(filled, filled)
        if filled > 30:
            assert data[30:33] == bytes([0xdd, 0xbe, filled - 30])
            assert sum(data[30:filled]) % 256 == 0


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.MAIN)
def test_48h_describes_a_fixed_disk(on_bus, bus):
    found = on_bus(bus).parameters()
    assert found.flags == NO_BOUNDARY | GEOMETRY | WRITE_VERIFY | (
        PACKETS if bus in ("virtio-scsi", "usb-ehci") else 0)
    assert (found.sectors, found.sector_size) == (131072, 512)
    assert 0 <= 131072 - found.cylinders * found.heads * found.track < (
        found.heads * found.track)


def test_48h_offers_no_packets_to_a_protected_disk(disk, second):
    image = disk().protect(100000, [Entry("Tool", 100000, 9)])
    assert not second(image, "virtio-scsi").parameters().flags & PACKETS


@pytest.mark.parametrize("sectors", [15482880, 15482881])
def test_48h_geometry_is_valid_up_to_15482880_sectors(on_bus, sectors):
    flags = on_bus(sectors=sectors).parameters().flags
    assert bool(flags & GEOMETRY) == (sectors <= 15482880)


@pytest.mark.parametrize("bus", buses.CD)
def test_48h_tells_a_cd_from_an_empty_drive(disc, second, bus):
    drive = second(disc(), bus, kind="cd")
    flags = NO_BOUNDARY | REMOVABLE | CHANGE_LINE | LOCKABLE | PACKETS
    found = drive.parameters()
    assert (found.flags, found.sectors, found.sector_size) == (
        flags, 4000, 2048)
    drive.machine.qmp("eject", id="second")
    assert drive.parameters().flags == flags | NO_MEDIUM


def path(drive):
    """The T13 path: bus, interface, place on the bus, device."""
    status, data = drive.raw_parameters(74)
    assert status == 0 and data[30:36] == b"\xdd\xbe\x2c\0\0\0"
    assert sum(data[30:74]) % 256 == 0 and data[72] == 0
    return (data[36:40], data[40:48], data[48:56].rstrip(b"\0"),
            data[56:72].rstrip(b"\0"))


def plugged(image, host, device):
    return ["-drive", f"if=none,id=d,format=raw,file={image.path}",
            "-device", f"{host},addr=9" if host else "pci-testdev",
            "-device", device + ",drive=d"]


@pytest.mark.parametrize("host, device, interface, place, unit", [
    (None, "ide-hd,bus=ide.1,unit=1", "ATA", b"\0\1\1\1", b"\1"),
    ("ich9-ahci,id=h", "ide-hd,bus=h.2", "SATA", b"\0\x09\0\xff", b"\2"),
    (None, "virtio-blk-pci,addr=9", "SCSI", b"\0\x09", b""),
    ("pci-bridge,id=h,chassis_nr=1", "virtio-blk-pci,bus=h,addr=3", "SCSI",
     b"\1\3", b""),
    ("nvme,serial=s", "nvme-ns,nsid=7", "NVME", b"\0\x09", b"\7"),
    ("virtio-scsi-pci", "scsi-hd,scsi-id=200,lun=3", "SCSI", b"\0\x09",
     b"\xc8\0\3"),
    *[(host, "scsi-hd,scsi-id=5", "SCSI", b"\0\x09", b"\5") for host in
      ("lsi53c895a", "am53c974", "megasas", "mptsas1068", "pvscsi")],
    ("qemu-xhci", "usb-storage,serial=00112233445566AB", "USB", b"\0\x09",
     bytes.fromhex("ab665544332211")),
    ("sdhci-pci", "sd-card", "SD", b"\0\x09", b"")])
def test_48h_gives_the_real_path(disk, boot, host, device, interface, place,
                                 unit):
    drive = Drive(boot(plugged(disk(), host, device)), 0x80)
    assert path(drive) == (b"PCI ", interface.ljust(8).encode(), place, unit)


def test_48h_names_an_atapi_drive(disc, second):
    drive = second(disc(), "ide", "bus=ide.1", kind="cd")
    assert path(drive) == (b"PCI ", b"ATAPI   ", b"\0\1\1\1", b"")


def test_48h_phoenix_path_has_nul_ended_names_and_a_lun(disk, boot):
    drive = Drive(boot(plugged(disk(), "virtio-scsi-pci",
                               "scsi-hd,scsi-id=2,lun=3")), 0x80)
    assert drive.raw_parameters(66)[1][36:65] == (
        b"PCI\0SCSI\0\0\0\0" + b"\0\x09".ljust(8, b"\0")
        + b"\3".ljust(9, b"\0"))


def test_dpte_gives_the_ports_of_each_ide_drive(disk, disc, boot):
    machine = boot(attach(disk(), "ide", "bus=ide.0"),
                   attach(disk(), "ide", "bus=ide.1,unit=1"),
                   attach(disc(), "ide", "bus=ide.0,unit=1", kind="cd"))
    tables = [Drive(machine, number).dpte() for number in (0x80, 0x81, 0xe0)]
    assert [table[:4] for table in tables] == [
        (0x1f0, 0x3f6, 0xe0, 14), (0x170, 0x376, 0xf0, 15),
        (0x1f0, 0x3f6, 0xf0, 14)]
    assert [table.options & (MEDIUM | ATAPI) for table in tables] == [
        0, 0, MEDIUM | ATAPI]


def test_dpte_has_revision_30h_and_no_reserved_bit(on_bus):
    table = on_bus().dpte()
    assert (table.revision, table.spare, table.options >> 14) == (0x30, 0, 0)


@pytest.mark.parametrize("sectors, translation", [(131072, 0),
                                                  (4000000, CHS | 1 << 9)])
def test_dpte_names_the_translation(on_bus, sectors, translation):
    assert on_bus(sectors=sectors).dpte().options & (
        CHS | LBA | 3 << 9) == translation | LBA


def test_dpte_names_no_translation_up_to_1024_cylinders(on_bus, setting):
    drive = on_bus(also=setting("edd/translation", "lba"))
    assert not drive.dpte().options & (CHS | 3 << 9)


@pytest.mark.parametrize("drive, protected, bits", [
    ("hpa=on", False, LBA48), ("hpa=on,hpa-lba48=off", False, 0),
    ("hpa=on", True, HPA | LBA48),
    ("hpa=on,hpa-sectors=9000", False, HPA | LBA48)])
def test_dpte_has_the_hpa_and_48_bit_flags(disk, boot, drive, protected, bits):
    image = disk()
    if protected:
        image.protect(100000, [Entry("Tool", 100000, 9)])
    machine = boot(attach(image, "ide", drive), qemu=hpa_qemu())
    assert Drive(machine, 0x80).dpte().options & (HPA | LBA48) == bits


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.MAIN[1:])
def test_dpte_is_absent_without_task_file_ports(on_bus, bus):
    assert on_bus(bus).parameters().dpte == 0xffffffff
