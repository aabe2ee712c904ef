"""Have some of POST's allocations fail, in the ROM as it is shipped.

    with Famine("path_note") as famine:
        machine = boot(famine.arguments, ...)
        assert famine.refused == {"path_note"}

It is a client of QEMU's debugger, which stops at each call that those
functions make to SeaBIOS's allocator, and has it return NULL.  The first
`spared` calls go through.
"""

import functools
import re
import struct

from support.build import default_rom, run
from support.peer import Peer

ALLOCATOR = r"<(?:malloc|memalign)_(?:low|high|tmp|tmphigh|palloc)\b[^+>]*>"
CALL_BYTES = 5
# Places among the registers, as the debugger sends them
EAX, ESP, EIP = 0, 7, 16
REGISTERS = struct.Struct("<17Q")


@functools.cache
def _symbols():
    return {name: int(value, 16) for value, _, name in map(
        str.split, run("nm", default_rom().parent / "rom/rom.o").splitlines())}


@functools.cache
def _allocations():
    """{address: (function, "call" or "jmp")}, inlined functions included"""
    program = default_rom().parent / "rom/rom.o"
    sites = re.findall(rf"^ *(\w+):\t(call|jmp) +\w+ {ALLOCATOR}", run(
        "objdump", "-d", "--no-show-raw-insn", program), re.M)
    chains = run("addr2line", "-afipe", program,
                 *(address for address, _ in sites)).split("0x")[1:]
    return {int(address, 16): (ours[1], how)
            for (address, how), chain in zip(sites, chains)
            if (ours := re.search(r"(\w+) at \S*src/(edd|parties)/", chain))}


class Famine(Peer):
    def __init__(self, *functions, spared=0):
        super().__init__()
        self.refused, self._spared = set(), spared
        self._sites = {address: site for address, site
                       in _allocations().items() if site[0] in functions}
        self.arguments = ["-S", *self.chardev("gdb"), "-gdb", "chardev:gdb"]

    def _ask(self, text):
        data = text.encode()
        self.connection.sendall(b"+$%s#%02x" % (data, sum(data) % 256))
        answer = b""
        while answer[-3:-2] != b"#":
            if not (more := self.connection.recv(4096)):
                raise EOFError
            answer += more
        return answer[answer.index(b"$") + 1:-3].decode()

    def _go(self):
        """Run to a breakpoint, and return the registers."""
        if not self._ask("c").startswith("T05"):
            raise EOFError
        return list(REGISTERS.unpack_from(bytes.fromhex(self._ask("g"))))

    def _run_to(self, address):
        self._ask(f"Z1,{address:x},1")
        registers = self._go()
        self._ask(f"z1,{address:x},1")
        return registers

    def _caller(self, registers):
        return int.from_bytes(bytes.fromhex(
            self._ask(f"m{registers[ESP]:x},4")), "little")

    def serve(self):
        # The first allocation is the place to which POST moves its code.
        first = self._run_to(_symbols()["malloc_palloc"])
        shift = (self._run_to(self._caller(first))[EAX]
                 - _symbols()["code32init_start"])
        for address in self._sites:
            self._ask(f"Z1,{address + shift:x},1")
        while True:
            registers = self._go()
            if self._spared:
                self._spared -= 1
                self._ask("s")
                continue
            function, how = self._sites[registers[EIP] - shift]
            self.refused.add(function)
            registers[EAX] = 0
            if how == "call":
                registers[EIP] += CALL_BYTES
            else:
                registers[EIP] = self._caller(registers)
                registers[ESP] += 4
            self._ask("G" + REGISTERS.pack(*registers).hex())
