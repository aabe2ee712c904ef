"""Fixtures for the tests of the patched QEMU."""

import subprocess

import pytest

from qemu.drive import NATIVE, Drive
from qemu.hosts import SECTOR, Ahci, Ide
from qemu.machine import Machine
from support.build import hpa_qemu


@pytest.fixture(scope="session")
def patched_qemu():
    return hpa_qemu()


@pytest.fixture(params=[Ide, Ahci], ids=["ide", "ahci"])
def adapter(request):
    return request.param


@pytest.fixture
def plug(patched_qemu, adapter, tmp_path):
    """A function that starts a machine with one drive, and returns that."""
    machines = []

    def start(properties="", *, hpa=True, sectors=NATIVE, bad=None,
              slow=False, qcow2=False, incoming=False):
        image = tmp_path / "disk"
        form = "qcow2" if qcow2 else "raw"
        if qcow2:
            subprocess.run(["qemu-img", "create", "-q", "-f", form, image,
                            str(sectors * SECTOR)], check=True)
        elif not image.exists():
            with open(image, "wb") as file:
                file.truncate(sectors * SECTOR)
        source = f"file={image}"
        if slow:
            # The longest verify then takes a minute.
            source = (f"file.driver=null-co,file.size={sectors * SECTOR},"
                      "file.read-zeroes=on,file.latency-ns=250000000")
        if bad is not None:
            rules = tmp_path / "blkdebug"
            rules.write_text('[inject-error]\nevent = "read_aio"\n'
                             f'errno = "5"\nsector = "{bad}"\n')
            source = f"file=blkdebug:{rules}:{image}"
        device = ["ide-hd,id=disk,drive=medium", f"bus={adapter.BUS}",
                  "hpa=on" if hpa else "", properties]
        machines.append(Machine(patched_qemu, [
            *adapter.ARGUMENTS, "-drive",
            f"if=none,id=medium,format={form},discard=unmap,{source}",
            "-device", ",".join(filter(None, device)),
            *(["-incoming", "defer"] if incoming else [])]))
        host = adapter(machines[-1])
        if not incoming:
            host.start()
        return Drive(host, image)

    yield start
    for machine in machines:
        machine.close()
