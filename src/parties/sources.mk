# The PARTIES module's part of the SeaBIOS build.

DIRS += src/parties
SRCBOTH += parties/guard.c
SRC32FLAT += $(addprefix parties/, beer.c bpb.c partitions.c medium.c \
    record.c discover.c protect.c catalog.c menu.c order.c launch.c)
