# The run-time module's part of the SeaBIOS build.

DIRS += src/runtime
SRC32FLAT += $(addprefix runtime/, unpack.c pvh_initrd.c relocate.c)
