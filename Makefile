# Every entry point of the project.  "make help" lists them.

ifneq ($(words $(CURDIR)),1)
$(error SeaBIOS's build cannot work in "$(CURDIR)", because the path has a \
space. Move the checkout to a path without one)
endif

# Debian's Python modules belong to this one, which may not be first on PATH.
PYTHON ?= /usr/bin/python3

# The scripts take these from the environment, so their paths may have spaces.
export SEABIOS CONFIG PYTHON

TREE := out/seabios
BUILD_ROM = scripts/build-seabios $(TREE) out/rom $1 scripts/qemu.config \
    $${CONFIG:+"$$CONFIG"}

.PHONY: all check-build tree run qemu run-hpa test bench fuzz lint deps \
    menuconfig clean help FORCE
.DELETE_ON_ERROR:

all: out/bios.bin out/beertool ## the ROM and the tool, in out/ (the default)

check-build:
	@scripts/deps check build beertool

tree: | check-build
	@scripts/prepare-seabios $(TREE)

out/bios.bin: tree FORCE
	+@$(call BUILD_ROM,rom)
	@cmp -s out/rom/bios.bin $@ || cp out/rom/bios.bin $@

include tools/beertool/build.mk

# A guest may write to the demo disk, so it is only made when it is missing.
out/demo.img: | out/beertool
	@scripts/deps check demo
	@scripts/demo-disk $@

run: ## install what is missing, build, and boot the demo disk
	@scripts/deps install build beertool demo
	+@$(MAKE) --no-print-directory all out/demo.img
	@scripts/run out/bios.bin out/demo.img

qemu: ## out/qemu/qemu-system-x86_64, whose ATA disk has an HPA
	@scripts/deps check qemu
	@scripts/build-qemu

run-hpa: ## as run, in that QEMU: the drive itself hides the area
	@scripts/deps install build beertool demo qemu
	+@$(MAKE) --no-print-directory all out/demo.img qemu
	@QEMU=out/qemu/qemu-system-x86_64 HPA=1 scripts/run out/bios.bin out/demo.img

test: ## install what is missing, build, and run every test
	@scripts/deps install all
	+@$(MAKE) --no-print-directory all qemu
	@env -u MAKEFLAGS -u MAKELEVEL $(PYTHON) -m pytest -q -n auto $(TESTS)

bench: all ## measure the firmware and beertool
	@scripts/deps check test unit bench
	@scripts/bench
	@scripts/bench-beertool

fuzz: ## fuzz every parser, with sanitizers
	@scripts/deps check fuzz
	+@scripts/fuzz

lint: out/bios.bin ## run the linters and the type checker
	@scripts/deps check lint
	+@scripts/lint

deps: ## install every Debian package that any target needs
	@scripts/deps install all

menuconfig: tree ## choose the options of out/bios.bin
	@scripts/deps check menuconfig
	+@$(call BUILD_ROM,menuconfig)

clean: ## remove out/, the demo disk included; downloads stay in the cache
	rm -rf out

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14
	@echo
	@echo "SEABIOS=DIR_OR_TARBALL  use this source, not Debian's package"
	@echo "CONFIG=FILE             add a Kconfig fragment"
	@echo "TESTS='PYTEST ARGS'     run only some tests"
