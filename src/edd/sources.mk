# The EDD module's part of the SeaBIOS build.

DIRS += src/edd
SRC16 += $(addprefix edd/, int13.c conventional.c extended.c packet.c \
    params.c diskette.c removable.c)
SRCBOTH += $(addprefix edd/, numbers.c transfer.c route.c slice.c scsi.c \
    floppy.c taskfile.c submit.c ide.c atadisk.c issue.c usb.c esp.c)
SRC32FLAT += $(addprefix edd/, drive.c drives.c settings.c text.c paths.c ccm.c \
    translate.c geometry.c channels.c atasetup.c atamode.c sata.c wake.c \
    nvme.c virtio.c late.c memory.c sense.c eltorito.c command.c passthrough.c)
