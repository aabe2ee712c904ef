"""With no record, the conventional functions answer as upstream's do."""

import pytest

from support import buses
from support.build import hpa_qemu, rom_with, upstream_rom
from support.buses import attach, floppy
from support.images import pattern
from support.int13 import BUFFER, chs_registers

ADDRESSES = [(0, 0, 1), (1, 1, 2), (79, 1, 9), (128, 15, 63), (0, 0, 0),
             (0, 16, 1), (130, 0, 1), (1023, 254, 63)]


def calls():
    for function in (0x08, 0x09, 0x0a, 0x0b, 0x0c, 0x0d, 0x10, 0x11, 0x14,
                     0x15, 0x16, 0x17, 0x30, 0xff, 0x00):
        yield {"ah": function, "al": 1, **chs_registers(0, 0, 1)}
    for function in 0x02, 0x03, 0x04, 0x02:
        for address in ADDRESSES:
            yield {"ah": function, "al": 3, **chs_registers(*address)}
    for count in 0, 128, 129:
        yield {"ah": 0x04, "al": count, **chs_registers(0, 0, 1)}
    for address in (2, 0, 1), (2, 200, 1):
        yield {"ah": 0x05, "al": 9, **chs_registers(*address)}


def transcript(machine, numbers):
    """Everything that a caller can see, call by call."""
    machine.write(BUFFER, pattern("buffer", 2048))
    for vector, number in numbers:
        for registers in calls():
            result = machine.interrupt(vector, dl=number, es=BUFFER >> 4,
                                       bx=0, **registers)
            if registers["ah"] == 0x08 and result.es == 0xf000:
                result["edi"] = machine.read(0xf0000 + result.di, 11)
            # Upstream leaves the count of a refusal as it was given.
            if registers["ah"] in (2, 3, 4) and result.ah == 0x01:
                result.set("al", 0)
            status = machine.interrupt(vector, ah=0x01, dl=number)
            yield (vector, number, registers, dict(result), status.ah,
                   status.carry, machine.read(BUFFER, 2048),
                   machine.read(0x441, 1), machine.read(0x474, 2),
                   machine.read(0x410, 2))


def compare(boot, drives, numbers, rom=None):
    ours, theirs = (
        transcript(boot(drives(), rom=each, qemu=hpa_qemu()), numbers)
        for each in (rom, upstream_rom()))
    for our_call, their_call in zip(ours, theirs, strict=True):
        assert our_call == their_call


def filled(image):
    image.write(1, pattern("disk", 2000 * 512))
    return image


@pytest.mark.parametrize("bus", buses.ALL)
def test_hard_disk_answers_as_upstream(disk, boot, bus):
    compare(boot, lambda: attach(filled(disk()), bus), [(0x13, 0x80)])


@pytest.mark.parametrize("sectors", [1100000, 6000000, 40000000])
def test_translated_disk_answers_as_upstream(disk, boot, sectors):
    compare(boot, lambda: attach(filled(disk(sectors))), [(0x13, 0x80)])


def test_floppies_and_absent_drives_answer_as_upstream(disk, boot):
    compare(boot, lambda: ["-boot", "order=c", attach(disk()),
                           floppy(filled(disk(2880)))],
            [(0x13, 0), (0x40, 0), (0x13, 1), (0x13, 0x81), (0x13, 0xe0)])


def test_rom_with_every_option_off_answers_as_upstream(disk, boot):
    compare(boot, lambda: attach(filled(disk()).protect(100000)),
            [(0x13, 0x80)], rom=rom_with("EDD=n"))
