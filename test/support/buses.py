"""QEMU arguments that put an image on each bus that SeaBIOS drives."""

import itertools

_numbers = itertools.count()

_SCSI = {
    "virtio-scsi": "virtio-scsi-pci", "lsi": "lsi53c895a", "esp": "am53c974",
    "megasas": "megasas", "mptsas": "mptsas1068", "pvscsi": "pvscsi",
}
_USB = {
    "usb-uhci": "piix3-usb-uhci", "usb-ohci": "pci-ohci",
    "usb-ehci": "usb-ehci", "usb-xhci": "qemu-xhci",
}

ALL = ["ide", "ahci", "virtio-blk", "nvme", "sd", *_SCSI, *_USB, "uas"]
# One bus for each way in which the firmware builds a request.
MAIN = ["ide", "ahci", "virtio-blk", "nvme", "sd", "virtio-scsi", "usb-ehci"]
# SD cards stop at 2 TiB.
PAST_2TIB = [bus for bus in ALL if bus != "sd"]
CD = ["ide", "ahci", "virtio-scsi", "lsi", "usb-ehci", "uas"]
LARGE_SECTORS = ["nvme", "virtio-blk", "virtio-scsi", "lsi", "uas"]

# The tertiary and quaternary AT channels, as buses c0.0 and c1.0
CHANNELS = [["-device", f"isa-ide,id=c{i},iobase={base},iobase2={control},"
             f"irq={irq}"] for i, (base, control, irq)
            in enumerate([(0x1e8, 0x3ee, 11), (0x168, 0x36e, 10)])]


def _devices(bus, host, kind):
    """The host adapter, any bridge, and last the drive."""
    if bus in _SCSI:
        return [f"{_SCSI[bus]},id={host}", f"scsi-{kind},bus={host}.0"]
    if bus in _USB and kind == "cd":
        return [f"{_USB[bus]},id={host}", f"usb-bot,bus={host}.0,id={host}b",
                f"scsi-cd,bus={host}b.0"]
    if bus in _USB:
        return [f"{_USB[bus]},id={host}", f"usb-storage,bus={host}.0"]
    return {
        "ide": [f"ide-{kind}"],
        "ahci": [f"ich9-ahci,id={host}", f"ide-{kind},bus={host}.0"],
        "virtio-blk": ["virtio-blk-pci"],
        "nvme": [f"nvme,serial={host}"],
        "sd": ["sdhci-pci", "sd-card"],
        "uas": [f"usb-ehci,id={host}", f"usb-uas,bus={host}.0,id={host}u",
                f"scsi-{kind},bus={host}u.0,scsi-id=0,lun=0"],
    }[bus]


def attach(image, bus="ide", *properties, bad=(), name=None, kind="hd",
           readonly=False):
    """Arguments for one drive.  Sectors in `bad` fail every access."""
    name = name or f"drive{next(_numbers)}"
    size = getattr(image, "sector_size", 512)
    drive = f"if=none,id={name}-medium" + ",cache=unsafe" * bool(image)
    if image and (readonly or kind == "cd"):
        drive += ",readonly=on"
    if image and bad:
        drive += (",format=raw,file.driver=blkdebug"
                  f",file.image.filename={image.path}")
        for i, (lba, event) in enumerate(
                itertools.product(bad, ("read_aio", "write_aio"))):
            rule = f",file.inject-error.{i}"
            drive += (f"{rule}.event={event}{rule}.errno=5"
                      f"{rule}.sector={lba * size // 512}")
    elif image:
        drive += f",format=raw,file={image.path}"

    devices = _devices(bus, name + "-host", kind)
    devices[-1] += f",drive={name}-medium,id={name}"
    if size != 512 and kind != "cd":
        devices[-1] += f",logical_block_size={size},physical_block_size={size}"
    devices[-1] = ",".join((devices[-1], *properties))
    return ["-drive", drive] + [word for device in devices
                                for word in ("-device", device)]


def floppy(image, unit=0):
    return ["-drive", f"if=floppy,unit={unit},format=raw,file={image.path}"]
