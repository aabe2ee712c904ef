"""Function 4Eh, and the ways in which IDE moves data."""

import pytest

from support.build import hpa_qemu
from support.buses import attach
from support.images import pattern
from support.int13 import BUFFER, DMA, FAST_PIO, MULTIPLE, ULTRA, Drive
from support.machine import FAST_CLOCK

(PREFETCH_ON, PREFETCH_OFF, FASTEST_PIO, PIO_0, DEFAULT_PIO, DMA_ON,
 DMA_OFF) = range(7)
READ_DMA, READ_MULTIPLE, READ_SECTORS, SET_FEATURES = 0xc8, 0xc4, 0x20, 0xef
SET_MULTIPLE = 0xc6


def change(drive, what):
    result = drive.call(0x4e, al=what)
    assert result.status or result.al == 0
    return result.status


def command_of_a_read(drive):
    """Read some sectors, check them, and return the opcode that did it."""
    lba = 8 * len(drive.machine.ata_commands())
    assert drive.image.fill(lba, 40) == drive.read(lba, 40)
    return drive.machine.ata_commands()[-1]


def test_4eh_turns_dma_off_and_on(on_bus):
    drive = on_bus(trace=True)
    assert change(drive, DMA_OFF) == 0
    assert command_of_a_read(drive) == READ_MULTIPLE
    table = drive.dpte()
    assert (table.options & (DMA | ULTRA | MULTIPLE), table.multiple) == (
        MULTIPLE, 16)
    assert change(drive, DMA_ON) == 0
    assert command_of_a_read(drive) == READ_DMA
    table = drive.dpte()
    assert (table.options & (DMA | ULTRA), table.dma) == (DMA | ULTRA, 0x50)


def test_4eh_pio_modes_exclude_dma(on_bus):
    drive = on_bus(trace=True)
    for what, mode in (FASTEST_PIO, 4), (PIO_0, 0), (DEFAULT_PIO, 0):
        assert change(drive, DMA_ON) == change(drive, what) == 0
        assert drive.machine.ata_commands()[-1] == SET_FEATURES
        table = drive.dpte()
        assert table.pio == mode
        assert table.options & (FAST_PIO | DMA) == (FAST_PIO if mode else 0)
        assert command_of_a_read(drive) != READ_DMA
    assert change(drive, FASTEST_PIO) == change(drive, DMA_ON) == 0
    assert drive.dpte().options & (FAST_PIO | DMA) == DMA


@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_4eh_passes_prefetch_to_the_drive(on_bus, bus):
    drive = on_bus(bus, trace=True)
    for what in PREFETCH_ON, PREFETCH_OFF:
        drive.read(0)
        assert change(drive, what) == 0
        assert drive.machine.ata_commands()[-1] == SET_FEATURES


def test_42h_has_its_block_size_set_again_after_a_reset_alone(on_bus):
    drive = on_bus(trace=True)
    drive.call(0x10)
    assert drive.machine.ata_commands()[-1] != SET_MULTIPLE
    assert drive.call(0x00).status == 0
    assert drive.machine.ata_commands()[-1] == SET_MULTIPLE


def test_4eh_changes_one_drive_only(disk, on_bus):
    drive = on_bus(also=attach(disk()))
    assert change(drive, DMA_OFF) == 0
    assert Drive(drive.machine, 0x81).dpte().options & DMA


@pytest.mark.core
@pytest.mark.parametrize("bus", ["virtio-blk", "nvme", "usb-ehci"])
def test_4eh_refuses_a_mode_that_the_drive_lacks(on_bus, bus):
    drive = on_bus(bus)
    assert [what for what in (*range(9), 0xff)
            if not change(drive, what)] == [PREFETCH_OFF, DMA_ON]


def test_4eh_keeps_dma_off_where_the_setting_forbids_it(on_bus, setting):
    drive = on_bus(also=setting("edd/dma", "Off\r\n"), trace=True)
    assert change(drive, DMA_ON) == 0x01
    assert command_of_a_read(drive) == READ_MULTIPLE


def test_42h_works_on_a_controller_with_no_bus_master(disk, boot):
    image = disk()
    drive = Drive(boot("-device", "isa-ide,id=c,iobase=0x1e8,iobase2=0x3ee,"
                       "irq=11", attach(image, "ide", "bus=c.0"),
                       trace=True), 0x80)
    drive.image = image
    assert command_of_a_read(drive) == READ_MULTIPLE
    assert image.fill(9, 900) == drive.read_long(9, 900, 0x20fffd)


def test_42h_works_after_bus_mastering_is_turned_off(on_bus):
    drive = on_bus(trace=True)
    drive.machine.qtest("outl 0xcf8 0x80000904")
    drive.machine.qtest("outw 0xcfc 0x0103")
    assert command_of_a_read(drive) == READ_MULTIPLE


@pytest.mark.parametrize("fault, write", [
    ("abort-command=0xc8", False), ("abort-command=0xca", True),
    ("hang-command=0xc8", False)])
def test_42h_falls_back_on_pio_after_a_dma_error(on_bus, fault, write):
    drive = on_bus("ide", "hpa=on,x-hpa-" + fault, qemu=hpa_qemu(), trace=True,
                   also=FAST_CLOCK)
    for lba in (5, 50):
        data = pattern(lba, 20480) if write else drive.image.fill(lba, 40)
        assert not write or drive.write(lba, data) == 0
        assert drive.image.read(lba, 40) == data
        assert write or drive.read(lba, 40) == data
    assert command_of_a_read(drive) == READ_MULTIPLE
    assert not drive.dpte().options & DMA


@pytest.mark.parametrize("function", [0x42, 0x43, 0x44])
@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_42h_43h_and_44h_repeat_a_command_that_was_aborted(on_bus, bus,
                                                           function):
    """One block cannot be narrowed down, and a fault that passes costs no
    fast mode."""
    drive = on_bus(bus, "hpa=on,x-hpa-abort-nth=100", qemu=hpa_qemu(),
                   trace=True)
    data = drive.image.fill(77)
    for _ in range(110 - len(drive.machine.ata_commands())):
        drive.machine.write(BUFFER, data if function == 0x43 else bytes(512))
        assert drive.transfer(function, 77) == (0, 1)
        assert function == 0x44 or drive.machine.read(BUFFER, 512) == data
    assert len(drive.machine.ata_commands()) == 111
    assert drive.image.read(76, 3) == bytes(512) + data + bytes(512)
    assert bus == "ahci" or drive.dpte().options & DMA


def test_42h_falls_back_on_single_sectors(on_bus, setting):
    drive = on_bus("ide", "hpa=on,x-hpa-abort-command=0xc4", qemu=hpa_qemu(),
                   trace=True, also=setting("edd/dma", "off"))
    for _ in range(3):
        assert command_of_a_read(drive) == READ_SECTORS
    assert drive.machine.ata_commands().count(READ_MULTIPLE) == 2
    assert not drive.dpte().options & MULTIPLE


def test_42h_gives_up_no_fast_mode_over_a_bad_sector(on_bus):
    drive = on_bus(bad=[30], trace=True)
    assert drive.transfer(0x42, 0, 127)[1] == 30
    assert command_of_a_read(drive) == READ_DMA
    assert drive.dpte().options & MULTIPLE


@pytest.mark.parametrize("bad", [(), (30,)])
def test_42h_leaves_the_controller_idle(on_bus, bad):
    drive = on_bus(bad=bad)
    machine = drive.machine
    assert drive.transfer(0x42, 0, 127)[1] == (30 if bad else 127)
    machine.qtest("outl 0xcf8 0x80000920")
    bus_master = int(machine.qtest("inl 0xcfc"), 0) & ~1
    assert not (machine.port(bus_master) | machine.port(bus_master + 2)) & 1
    assert machine.port(0x3f6) & 0x88 == 0


def test_42h_sees_what_another_writer_has_just_written(on_bus):
    drive = on_bus()
    for round_ in range(3):
        drive.image.write(7, pattern(round_, 1024))
        assert drive.read(7) + drive.read(8) == pattern(round_, 1024)
