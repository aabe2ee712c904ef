"""Fixtures for guests whose drive has a Host Protected Area."""

import pytest

from support.build import hpa_qemu
from support.buses import attach
from support.migration import identified_fixture  # noqa: F401


@pytest.fixture(params=["ide", "ahci"])
def ata_bus(request):
    return request.param


@pytest.fixture
def power_on_hpa(power_on, ata_bus):
    """Start a guest with `image` on a drive, named "disk", that has an HPA."""
    def start(image, *properties, also=(), bad=(), **options):
        if ata_bus == "ide":
            properties += ("bus=ide.0",)
        return power_on(
            attach(image, ata_bus, "hpa=on", *properties, name="disk",
                   bad=bad), also, qemu=hpa_qemu(), trace=True, **options)
    return start


@pytest.fixture
def boot_hpa(power_on_hpa):
    return lambda *args, **options: power_on_hpa(*args, **options).booted()
