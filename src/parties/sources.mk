# The PARTIES module's part of the SeaBIOS build.  Each folder uses only those
# that stand before it here.

DIRS += $(addprefix src/parties/, format protect check boot setup)
SRC32FLAT += $(addprefix parties/format/, beer.c boot_state.c bpb.c claims.c details.c \
    health.c kernel.c nvme_self_test.c partitions.c service_partitions.c \
    shape.c volume.c)
SRCBOTH += parties/protect/filter.c
SRC32FLAT += $(addprefix parties/protect/, area.c hpa_set_max.c password.c \
    reserve.c state.c)
SRC32FLAT += $(addprefix parties/check/, ata_health.c nvme_health.c \
    scsi_health.c describe.c integrity.c surface.c)
SRC32FLAT += $(addprefix parties/boot/, boot_list.c pager.c catalog.c disk_check.c \
    menu.c device_index.c digest.c load.c kind_floppy.c kind_cd.c kind_disk.c \
    kind_linux.c kinds.c stored_state.c watchdog.c reason.c launch.c recovery.c \
    no_boot.c)
SRC32FLAT += $(addprefix parties/setup/, medium.c record.c generated.c policy.c \
    services.c in_partitions.c discover.c deferred.c unlisted.c survey.c)
