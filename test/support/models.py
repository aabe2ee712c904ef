"""The model of a SCSI disk, on each bus that can carry it."""

from support import usbstick
from support.vhostscsi import VhostScsi

BUSES = [*usbstick.BUSES, "vhost-scsi"]
# One that is driven in 16-bit mode, one in 32-bit mode, and one that has no
# sense data to ask for
MAIN = ["usb-ehci", "usb-xhci", "vhost-scsi"]


def model(image, bus, *properties, **options):
    if bus == "vhost-scsi":
        return VhostScsi(image, *properties, **options)
    return usbstick.Stick(image, bus, *properties, **options)
