# The EDD module's part of the SeaBIOS build.  Each folder uses only those that
# stand before it here.

DIRS += $(addprefix src/edd/, format state drivers/ata drivers request int13 setup)
SRC16 += edd/format/address_packet.c
SRC32FLAT += $(addprefix edd/format/, boot_catalog.c ccm.c packet_command.c \
    text.c translate.c)
SRCBOTH += edd/state/drive.c
SRCBOTH += $(addprefix edd/drivers/ata/, taskfile.c ide.c send.c disk.c)
SRC32FLAT += $(addprefix edd/drivers/ata/, ahci.c wake.c)
SRCBOTH += $(addprefix edd/drivers/, sense_data.c command.c scsi.c usb.c \
    bulk_only.c uas.c esp.c lsi.c)
SRC32FLAT += $(addprefix edd/drivers/, buses.c nvme.c usb_port.c virtio.c)
SRCBOTH += $(addprefix edd/request/, transfer.c piece.c slice.c)
SRC32FLAT += $(addprefix edd/request/, cache.c memory.c sense.c)
SRC16 += $(addprefix edd/int13/, table.c conventional.c extended.c params.c \
    diskette.c removable.c)
SRCBOTH += $(addprefix edd/int13/, numbers.c floppy.c)
SRC32FLAT += $(addprefix edd/int13/, ata_mode.c eltorito.c passthrough.c)
SRC32FLAT += $(addprefix edd/setup/, settings.c paths.c channels.c ata_setup.c \
    geometry.c late_disks.c next_disk.c probe.c request_size.c supply.c tables.c \
    drives.c)
