"""Stop the ROM as it is shipped at its 32-bit functions, in QEMU's debugger.

    with Tap("ahci_await", lambda call: -1 if call.number == 3 else None) as t:
        machine = boot(t.arguments, ...)

This gives faults that no device of QEMU's has, and requests that no caller
can make.
"""

import collections
import functools
import struct

from support.build import default_rom, run
from support.peer import Peer

# Places among the registers, as the debugger sends them
EAX, ECX, EDX, ESP, EIP = 0, 2, 3, 7, 16
REGISTERS = struct.Struct("<17Q")

Call = collections.namedtuple("Call", "function number arguments")


def program():
    return default_rom().parent / "rom/rom.o"


@functools.cache
def symbols():
    return {name: int(value, 16) for value, _, name in map(
        str.split, run("nm", program()).splitlines())}


class Debugger(Peer):
    def __init__(self):
        super().__init__()
        self.arguments = ["-S", *self.chardev("gdb"), "-gdb", "chardev:gdb"]

    def ask(self, text):
        data = text.encode()
        self.connection.sendall(b"+$%s#%02x" % (data, sum(data) % 256))
        answer = b""
        while answer[-3:-2] != b"#":
            if not (more := self.connection.recv(4096)):
                raise EOFError
            answer += more
        return answer[answer.index(b"$") + 1:-3].decode()

    def go(self):
        """Run to a breakpoint, and return the registers."""
        if not self.ask("c").startswith("T05"):
            raise EOFError
        return list(REGISTERS.unpack_from(bytes.fromhex(self.ask("g"))))

    def peek(self, address, size=4):
        return int.from_bytes(bytes.fromhex(self.ask(f"m{address:x},{size}")),
                              "little")

    def poke(self, address, data):
        self.ask(f"M{address:x},{len(data):x}:{data.hex()}")

    def _run_to(self, address):
        self.ask(f"Z1,{address:x},1")
        registers = self.go()
        self.ask(f"z1,{address:x},1")
        return registers

    def stop_at(self, addresses):
        """Run until POST has moved its code.  Return {place: address}."""
        table = symbols()
        # The first allocation is the place of the init code.
        first = self._run_to(table["malloc_palloc"])
        homes = {"init": self._run_to(self.peek(first[ESP]))[EAX],
                 "high": self.peek(table["RuntimeFirst"])
                 + table["_reloc_high_align"]}

        def moved(address):
            for part, home in homes.items():
                start = table[f"code32{part}_start"]
                if start <= address < table[f"code32{part}_end"]:
                    return address - start + home
            return address
        places = {moved(address): address for address in addresses}
        for place in places:
            self.ask(f"Z1,{place:x},1")
        return places

    def resume_at(self, registers, address, result):
        registers[EAX], registers[EIP] = result & 0xffffffff, address
        self.ask("G" + REGISTERS.pack(*registers).hex())

    def give(self, registers, result):
        """Return from the function that has just been entered."""
        registers[ESP] += 4
        self.resume_at(registers, self.peek(registers[ESP] - 4), result)


class Tap(Debugger):
    """`calls` has each call of some functions since it was last cleared.  If
    act(call) gives a number, the function returns that at once."""

    def __init__(self, functions, act=lambda call: None):
        super().__init__()
        self.calls, self.act = [], act
        # The compiler adds to the name of a function that it has specialised.
        self._names = {address: name.split(".")[0]
                       for name, address in symbols().items()
                       if name.split(".")[0] in functions.split()}
        assert set(self._names.values()) == set(functions.split())

    def serve(self):
        places = self.stop_at(self._names)
        while True:
            registers = self.go()
            call = Call(self._names[places[registers[EIP]]], len(self.calls),
                        [registers[each] for each in (EAX, EDX, ECX)])
            self.calls.append(call)
            if (result := self.act(call)) is None:
                self.ask("s")
            else:
                self.give(registers, result)
