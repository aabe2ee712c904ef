# The EDD module's part of the SeaBIOS build.  Each folder uses only those that
# stand before it here.

DIRS += $(addprefix src/edd/, format runtime state drivers/ata drivers \
    request int13 setup)
SRC16 += edd/format/address_packet.c
SRC32FLAT += $(addprefix edd/format/, boot_catalog.c ccm.c packet_command.c \
    text.c translate.c)
SRC32FLAT += $(addprefix edd/runtime/, unpack.c relocate.c)
SRC32FLAT += edd/state/drive.c
SRCBOTH += $(addprefix edd/drivers/ata/, taskfile.c ide.c submit.c disk.c)
SRC32FLAT += $(addprefix edd/drivers/ata/, ahci.c wake.c)
SRCBOTH += $(addprefix edd/drivers/, issue.c scsi.c usb.c esp.c)
SRC32FLAT += $(addprefix edd/drivers/, nvme.c virtio.c)
SRCBOTH += $(addprefix edd/request/, transfer.c route.c slice.c)
SRC32FLAT += $(addprefix edd/request/, memory.c sense.c)
SRC16 += $(addprefix edd/int13/, table.c conventional.c extended.c params.c \
    diskette.c removable.c)
SRCBOTH += $(addprefix edd/int13/, numbers.c floppy.c)
SRC32FLAT += $(addprefix edd/int13/, ata_mode.c eltorito.c passthrough.c)
SRC32FLAT += $(addprefix edd/setup/, settings.c paths.c channels.c ata_setup.c \
    geometry.c late_disks.c request_size.c drives.c)
