"""Have some of POST's allocations fail, in the ROM as it is shipped.

    with Famine("path_note") as famine:
        machine = boot(famine.arguments, ...)
        assert famine.refused == {"path_note"}

It stops at each call that those functions make to an allocator, and has it
return NULL.  The first `spared` calls go through.
"""

import functools
import re

from support.build import run
from support.debugger import EIP, Debugger, program

ALLOCATOR = (r"<(?:(?:malloc|memalign)_(?:low|high|tmp|tmphigh|palloc)"
             r"|supply_take)\b[^+>]*>")
CALL_BYTES = 5


@functools.cache
def _allocations():
    """{address: (function, "call" or "jmp")}, inlined functions included"""
    sites = re.findall(rf"^ *(\w+):\t(call|jmp) +\w+ {ALLOCATOR}", run(
        "objdump", "-d", "--no-show-raw-insn", program()), re.M)
    chains = run("addr2line", "-afipe", program(),
                 *(address for address, _ in sites)).split("0x")[1:]
    return {int(address, 16): (ours[1], how)
            for (address, how), chain in zip(sites, chains)
            if (ours := re.search(r"(\w+) at \S*src/(edd|parties)/", chain))}


class Famine(Debugger):
    def __init__(self, *functions, spared=0):
        super().__init__()
        self.refused, self._spared = set(), spared
        self._sites = {address: site for address, site
                       in _allocations().items() if site[0] in functions}

    def serve(self):
        places = self.stop_at(self._sites)
        while True:
            registers = self.go()
            if self._spared:
                self._spared -= 1
                self.ask("s")
                continue
            function, how = self._sites[places[registers[EIP]]]
            self.refused.add(function)
            if how == "call":
                self.resume_at(registers, registers[EIP] + CALL_BYTES, 0)
            else:
                self.give(registers, 0)
