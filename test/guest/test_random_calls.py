"""Seeded random INT 13h calls on a protected disk.  $CALLS sets how many."""

import mmap
import os
import random
import struct

import pytest

from support.buses import attach
from support.scenes import HPA, SECTORS, rescue

CALLS = int(os.environ.get("CALLS", 1000))
SECRET = b"<in the area>..."
RAM = 4 << 20
# All memory but the BIOS's own and the agent's
WATCHED = [(0, 0x400), (0x500, 0x90000), (0x94000, 0x9fc00),
           (0x100000, 0x300000)]
FUNCTIONS = [2, 3, 4, 0x42, 0x42, 0x42, 0x43, 0x43, 0x44, 0x47, 0x48]

pytestmark = pytest.mark.slow


class Call:
    """Registers and a packet, and the memory that they put at stake."""

    def __init__(self, rng):
        def pick(*usual, bits):
            return rng.choice([*usual, rng.getrandbits(bits)])

        function = pick(*[rng.choice(FUNCTIONS)] * 4, rng.randrange(0x28),
                        rng.randrange(0x40, 0x53), bits=8)
        low, self.at = rng.randrange(0x20000, 0x40000), rng.randrange(
            0x8000, 0x9000)
        al = pick(0, 1, 2, 0x80, 0xd7, bits=8)
        cylinder = pick(0, HPA // 1008, SECTORS // 1008 - 1, bits=10)
        self.registers = dict(
            ah=function, al=al, dl=pick(*[0x80] * 12, 0, 0xe0, bits=8),
            dh=pick(0, 11, 12, 15, bits=8), ch=cylinder,
            cl=cylinder >> 2 & 0xc0 | rng.getrandbits(6),
            es=low >> 4, bx=low & 15, ds=self.at >> 4, si=self.at & 15)

        size = pick(16, 16, 24, 32, 32, 26, 74, bits=8)
        count = pick(1, 9, 127, 128, 255, 255, rng.getrandbits(8), bits=16)
        long_count = rng.choice([1, 200, 600, 1 << 23, (1 << 32) - 1])
        flat = rng.choice([low, 0x100000 + rng.getrandbits(20), RAM - 512,
                           1 << 32, (1 << 64) - 512, 1 << 63 | low])
        lba = pick(rng.randrange(HPA), HPA - rng.randrange(300),
                   rng.randrange(HPA, SECTORS), SECTORS - 1, (1 << 64) - 1,
                   1 << rng.choice([28, 32, 48]) | HPA, bits=64)
        if long_count > 600 and HPA - RAM // 512 < lba < HPA - 600:
            lba = 0  # what is left of the disk would land on the firmware
        pointer = rng.choice([low >> 4 << 16 | low & 15, 0xffffffff])
        self.packet = struct.pack("<BBHIQQII", size, pick(0, 0, bits=8), count,
                                  pointer, lba, flat, long_count, 0)

        if count & 0xff == 0xff:
            data = flat, min(long_count, max(HPA - lba, 0)) * 512
        else:
            data = (flat if pointer == 0xffffffff else low,
                    count * 512 if count <= 128 else 0)
        counts = [(self.at + 2, 2), (self.at + 24, 4 * (size >= 28))]
        self.stated = {
            0x02: [(low, al * 512)], 0x0e: [(low, 512)], 0x25: [(low, 512)],
            0x42: [data, *counts], 0x43: counts, 0x44: counts, 0x47: counts,
            0x48: [(self.at, min(int.from_bytes(self.packet[:2], "little"),
                                 74))]}.get(function, [])


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-scsi"])
def test_random_calls_stay_in_their_buffers_and_out_of_the_area(
        disk, boot, tmp_path, bus):
    image = disk()
    image.write(HPA, SECRET * (512 // len(SECRET)) * (SECTORS - HPA))
    area = image.protect(HPA, [rescue()]).read(HPA, SECTORS - HPA)
    machine = boot(
        attach(image, bus), "-M", "memory-backend=ram", "-object",
        f"memory-backend-file,id=ram,size={RAM},share=on,"
        f"mem-path={tmp_path}/ram", memory="4M")
    rng, succeeded = random.Random(bus), 0
    with open(tmp_path / "ram", "r+b") as file:
        memory = mmap.mmap(file.fileno(), 0)
    for start, end in WATCHED[1:]:
        memory[start:end] = rng.randbytes(end - start)
    expected = bytearray(memory)

    for number in range(CALLS):
        call = Call(rng)
        for copy in memory, expected:
            copy[call.at:call.at + 32] = call.packet
        result = machine.interrupt(0x13, **call.registers)
        succeeded += not result.carry
        what = f"call {number}: {call.registers}, {call.packet.hex()}"
        for start, size in call.stated:
            if start + size <= RAM:
                data = memory[start:start + size]
                expected[start:start + size] = data
                # POST leaves the record near the top of RAM.
                assert SECRET not in data[:WATCHED[-1][1] - start], what
        for start, end in WATCHED:
            same = expected.startswith(memoryview(memory)[start:end], start)
            assert same, what
    assert CALLS // 10 < succeeded < CALLS * 9 // 10
    assert image.read(HPA, SECTORS - HPA) == area
