# out/fuzz/TARGET for each test/fuzz/fuzz_TARGET.c.  scripts/fuzz runs this
# file from the top of the tree.

TARGETS := $(patsubst test/fuzz/fuzz_%.c,out/fuzz/%,$(wildcard test/fuzz/fuzz_*.c))
PARSERS := $(addprefix src/edd/format/,address_packet boot_catalog ccm \
        packet_command text translate) \
    $(addprefix src/parties/format/,beer boot_state bpb details health kernel \
        partitions service_partitions shape volume) \
    $(basename $(wildcard $(addprefix tools/beertool/,io/*.c model/*.c plan/*.c))) \
    tools/beertool/cli/number
OBJECTS := $(patsubst %,out/fuzz/objects/%.o,test/fuzz/fuzz $(PARSERS))
FLAGS := -std=gnu11 -O1 -g -Wall -Wextra -Werror -D_GNU_SOURCE -Isrc -Itools \
    -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

$(TARGETS): out/fuzz/%: out/fuzz/objects/test/fuzz/fuzz_%.o $(OBJECTS)
	clang $(FLAGS) -o $@ $^ -lblkid -lnettle -lz

out/fuzz/objects/%.o: %.c test/fuzz/build.mk
	mkdir -p $(@D)
	clang $(FLAGS) -MMD -MP -c -o $@ $<

-include $(OBJECTS:.o=.d) $(wildcard out/fuzz/objects/test/fuzz/*.d)
