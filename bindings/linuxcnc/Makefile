# `make` builds the HAL component on the installed C library, and `make install` gives it to LinuxCNC.
BUILD ?= ../../target/linuxcnc
MODULES ?= /usr/lib/linuxcnc/modules
SOURCES = component.c joint.c messages.c signals.c

.PHONY: component install

# LinuxCNC's own rules, as halcompile uses them. They put LDFLAGS before the objects.
component:
	pkg-config --print-errors --exists syncaxis
	mkdir -p "$(BUILD)"
	cp $(SOURCES) component.h "$(BUILD)"
	$(MAKE) -C "$(BUILD)" -f "$$(halcompile --print-modinc)" modules \
		obj-m=syncaxis.o syncaxis-objs="$(SOURCES:.c=.o)" \
		CC="$(CC) -Wall -Wextra $(CFLAGS) $$(pkg-config --cflags syncaxis)" \
		LDFLAGS="-pthread -Wl,--no-as-needed $$(pkg-config --libs syncaxis)"

install:
	install -D -m 644 "$(BUILD)/syncaxis.so" "$(DESTDIR)$(MODULES)/syncaxis.so"
