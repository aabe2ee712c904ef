# The PARTIES module's part of the SeaBIOS build.

DIRS += src/parties
SRCBOTH += parties/guard.c
SRC32FLAT += $(addprefix parties/, beer.c bpb.c partitions.c volume.c \
    medium.c record.c hpa.c password.c policy.c protect.c discover.c \
    catalog.c menu.c order.c integrity.c launch.c)
