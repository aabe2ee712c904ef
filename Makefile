# Every entry point of the project.  "make help" lists them.

ifneq ($(words $(CURDIR)),1)
$(error SeaBIOS's build cannot work in "$(CURDIR)", because the path has a \
space. Move the checkout to a path without one)
endif

# Debian's Python modules belong to this one, which may not be first on PATH.
PYTHON ?= /usr/bin/python3
PREFIX ?= /usr/local
FORK ?= out/fork

# The scripts take these from the environment, so their paths may have spaces.
export SEABIOS CONFIG PYTHON PREFIX DESTDIR FORK ACCEL V

# V=1 shows the compilers' command lines.
Q := $(if $(filter 1,$(V)),,@)

TREE := out/seabios

# $(call seabios,DIR,GOAL,PLATFORM)
seabios = scripts/build-seabios $(TREE) $1 $2 scripts/$3.config \
    $${CONFIG:+"$$CONFIG"}

.PHONY: all check-build tree run run-rescue rescue qemu run-hpa check test test-recovery \
    bench fuzz lint deps menuconfig coreboot coreboot-rom coreboot-menuconfig install \
    uninstall deb fork fork-export clean help FORCE
.DELETE_ON_ERROR:

all: out/bios.bin out/beertool ## the ROM and the tool, in out/ (the default)
	@scripts/summary $^ out/rom

check-build:
	@scripts/deps check build beertool

tree: | check-build
	@scripts/prepare-seabios $(TREE)

out/bios.bin: tree FORCE
	+@$(call seabios,out/rom,rom,qemu)
	@cmp -s out/rom/bios.bin $@ || cp out/rom/bios.bin $@

include tools/beertool/build.mk

rescue: ## out/rescue.img: a rescue Linux and Memtest86+, for any guest

rescue out/rescue.img: | out/beertool
	@scripts/rescue-disk out/rescue.img $(wildcard rescue-password)

# A guest may write to the demo disk, so it is made only when it is missing.
out/demo.img out/demo-hpa.img: | out/beertool out/rescue.img
	@scripts/deps check demo
	@scripts/demo-disk $(if $(findstring -hpa,$@),--hpa) $@ out/rescue.img

run: ## install what is missing, build, and boot the demo disk
	@scripts/deps install build beertool demo rescue
	+@$(MAKE) --no-print-directory all out/demo.img
	@scripts/run out/bios.bin out/demo.img

run-rescue: ## watch a broken system reach its rescue by itself
	@scripts/deps install build beertool demo rescue
	+@$(MAKE) --no-print-directory all out/rescue.img
	@scripts/demo-rescue out/bios.bin out/rescue.img

qemu: ## out/qemu/qemu-system-x86_64, whose ATA disk has an HPA
	@scripts/deps check qemu
	@scripts/build-qemu

run-hpa: ## as run, in that QEMU: the drive itself hides the area
	@scripts/deps install build beertool demo rescue qemu
	+@$(MAKE) --no-print-directory all out/demo-hpa.img qemu
	@QEMU=out/qemu/qemu-system-x86_64 HPA=1 scripts/run out/bios.bin out/demo-hpa.img

coreboot: out/coreboot/seabios.elf ## out/coreboot/seabios.elf, the payload

out/coreboot/seabios.elf: tree FORCE
	+@$(call seabios,out/payload,rom,coreboot)
	@install -C -D -m 644 out/payload/bios.bin.elf $@

coreboot-rom: out/coreboot/qemu-i440fx.rom out/coreboot/qemu-q35.rom ## out/coreboot/qemu-*.rom: coreboot for QEMU, with that payload

out/coreboot/qemu-%.rom: out/coreboot/seabios.elf scripts/build-coreboot
	@scripts/deps check coreboot
	@scripts/build-coreboot $* $< $@

# Under sudo, build nothing: root's files in out/ would stop the owner's builds.
install: $(if $(SUDO_USER),,all coreboot) ## install the ROM, the payload and the tools under PREFIX
	@scripts/install

uninstall: ## remove what install put there
	@scripts/install --remove

deb: all coreboot ## the same files as a Debian package, in out/
	@scripts/deps check deb
	@scripts/build-deb out

fork: ## a git repository of SeaBIOS with a commit for each patch, in FORK
	@scripts/deps check fork
	@scripts/fork "$$FORK"

fork-export: ## bring that repository's commits back into patches/ and src/
	@scripts/fork-export "$$FORK"

# One worker more than processors, since many tests wait for a guest's clock.
pytest = env -u MAKEFLAGS -u MAKELEVEL $(PYTHON) -m pytest -q \
    --dist loadgroup -n $$(($$(nproc) + 1))

check: ## the quick tests, which need no other ROM, patched QEMU or coreboot
	@scripts/deps install build beertool demo test unit
	+@$(MAKE) --no-print-directory all
	@NO_BUILDS=1 $(pytest) -m 'not (other_rom or patched_qemu or slow)' \
	    test/unit test/edd test/guest test/beertool $(TESTS)

test: ## install what is missing, build, and run every test
	@scripts/deps install all
	+@$(MAKE) --no-print-directory all qemu
	@$(pytest) -m 'not long' $(TESTS)

test-recovery: ## break a real Debian in every way that its rescue must survive
	@scripts/deps install all
	+@$(MAKE) --no-print-directory all
	@$(pytest) $(patsubst %,test/ship/test_%.py,debian guide rescue) $(TESTS)

bench: all ## measure the firmware and beertool
	@scripts/deps check test unit bench
	@scripts/bench
	@scripts/bench-beertool

fuzz: ## fuzz every parser, with sanitizers
	@scripts/deps check fuzz beertool
	+@scripts/fuzz

lint: out/bios.bin ## run the linters and the type checker
	@scripts/deps check lint
	+@scripts/lint

deps: ## install every Debian package that any target needs
	@scripts/deps install all

# SeaBIOS probes for ncurses with a main() of no type, which gcc 14 refuses.
menuconfig coreboot-menuconfig: export CC := $(CC) -Wno-implicit-int

menuconfig: tree ## choose the options of out/bios.bin
	@scripts/deps check menuconfig
	+@$(call seabios,out/rom,menuconfig,qemu)

coreboot-menuconfig: tree ## choose the options of the payload
	@scripts/deps check menuconfig
	+@$(call seabios,out/payload,menuconfig,coreboot)

clean: ## empty out/, the demo disk included; a fork and the cache stay
	@[ ! -d out ] || find out/ -mindepth 1 -maxdepth 1 \
	    ! -exec test -e {}/.git \; -exec rm -rf {} +

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 21
	@echo
	@echo "SEABIOS=RELEASE         use this one of Debian's source packages"
	@echo "SEABIOS=DIR_OR_TARBALL  use this source, not Debian's package"
	@echo "CONFIG=FILE             add a Kconfig fragment"
	@echo "V=1                     show every command of the build"
	@echo "ACCEL=kvm|tcg           the accelerator of the run targets"
	@echo "TESTS='PYTEST ARGS'     run only some tests"
	@echo "PREFIX=DIR DESTDIR=DIR  where to install; PREFIX is $$PREFIX"
	@echo "FORK=DIR                where the fork is; now $$FORK"
