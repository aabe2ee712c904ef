# The PARTIES module's part of the SeaBIOS build.

DIRS += src/parties
SRCBOTH += parties/filter.c
SRC32FLAT += $(addprefix parties/, beer.c bpb.c claims.c partitions.c volume.c \
    area.c hpa.c password.c state.c medium.c record.c policy.c discover.c \
    catalog.c menu.c order.c integrity.c launch.c)
