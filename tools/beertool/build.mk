# out/beertool, and out/sanitized/beertool for the tests.  Paths are relative
# to the top of the tree; the including Makefile defines check-build and Q.

BEERTOOL_SOURCES := $(sort $(wildcard tools/beertool/*/*.c)) \
    $(addprefix src/edd/format/,boot_catalog.c ccm.c text.c) \
    $(addprefix src/parties/format/,beer.c boot_state.c bpb.c details.c kernel.c \
        partitions.c service_partitions.c shape.c volume.c)
BEERTOOL_FLAGS := -std=gnu11 -O2 -g -Wall -Wextra -Werror -Isrc -Itools \
    -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -MMD -MP \
    -DBEERTOOL_VERSION='"$(file <VERSION)"'
BEERTOOL_LIBS := -lblkid -lnettle -lz
BEERTOOL_SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all

BEERTOOL_PLAIN := $(BEERTOOL_SOURCES:%.c=out/host/%.o)
BEERTOOL_SANITIZED := $(BEERTOOL_SOURCES:%.c=out/sanitized/%.o)

out/beertool: $(BEERTOOL_PLAIN) | check-build
	@echo "  Linking $@"
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ \
	    $(BEERTOOL_LIBS)

out/sanitized/beertool: $(BEERTOOL_SANITIZED) | check-build
	@echo "  Linking $@"
	$(Q)$(CC) $(BEERTOOL_SANITIZE) $(CFLAGS) $(LDFLAGS) -o $@ $^ \
	    $(BEERTOOL_LIBS)

$(BEERTOOL_PLAIN): out/host/%.o: %.c tools/beertool/build.mk | check-build
	@mkdir -p $(@D)
	$(Q)$(CC) $(BEERTOOL_FLAGS) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

$(BEERTOOL_SANITIZED): out/sanitized/%.o: %.c tools/beertool/build.mk \
    | check-build
	@mkdir -p $(@D)
	$(Q)$(CC) $(BEERTOOL_FLAGS) $(BEERTOOL_SANITIZE) $(CPPFLAGS) $(CFLAGS) \
	    -c -o $@ $<

$(addsuffix /tools/beertool/cli/main.o,out/host out/sanitized): VERSION

-include $(BEERTOOL_PLAIN:.o=.d) $(BEERTOOL_SANITIZED:.o=.d)
