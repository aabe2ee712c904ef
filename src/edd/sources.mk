# The EDD module's part of the SeaBIOS build.

DIRS += src/edd
SRC16 += $(addprefix edd/, int13.c conventional.c extended.c packet.c \
    params.c diskette.c)
SRCBOTH += $(addprefix edd/, numbers.c transfer.c route.c slice.c scsi.c \
    taskfile.c ide.c)
SRC32FLAT += $(addprefix edd/, drive.c settings.c text.c sata.c wake.c)
