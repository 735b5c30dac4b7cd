# `make` builds the library, and `make install` copies it. Only the first needs Rust.
PREFIX ?= /usr/local
PROFILE ?= release
CARGO_TARGET_DIR ?= ../../target
HEADER ?= include/syncaxis.h

built = $(CARGO_TARGET_DIR)/$(PROFILE:dev=debug)/libsyncaxis_c.so
version = $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
root = $(DESTDIR)$(PREFIX)

.PHONY: library install header

library:
	cargo build --locked --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)" $(CARGO_FLAGS)

install:
	install -D -m 644 "$(built)" "$(root)/lib/libsyncaxis.so.0"
	ln -sf libsyncaxis.so.0 "$(root)/lib/libsyncaxis.so"
	install -D -m 644 include/syncaxis.h "$(root)/include/syncaxis.h"
	sed 's|@PREFIX@|$(abspath $(PREFIX))|; s|@VERSION@|$(version)|' syncaxis.pc.in | \
		install -D -m 644 /dev/stdin "$(root)/lib/pkgconfig/syncaxis.pc"

header:
	cbindgen --quiet --config cbindgen.toml --output "$(HEADER)" src/lib.rs
