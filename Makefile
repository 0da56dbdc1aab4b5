CARGO ?= cargo
PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
MANDIR ?= $(PREFIX)/share/man
EXAMPLEDIR ?= $(PREFIX)/share/examples/snppd
CARGO_TARGET_DIR ?= target
BINARY ?= $(CARGO_TARGET_DIR)/release/snppd
MANUALS = snppd.8 snppd.conf.5 snpp.7 snppd-internals.7
# The tests spend their time waiting for processes and lines, not computing.
TEST_THREADS ?= 6
FUZZ_SECONDS ?= 60

.PHONY: all install uninstall demo test interop bench soak fuzz lint clean

all:
	$(CARGO) build --release --locked

# Builds only if there is no binary yet, since under sudo there is often no cargo.
# It never writes /etc/snppd.conf.
install:
	test -x "$(BINARY)" || $(MAKE) all
	mkdir -p "$(DESTDIR)$(SBINDIR)" "$(DESTDIR)$(EXAMPLEDIR)"
	install -m 755 "$(BINARY)" "$(DESTDIR)$(SBINDIR)/snppd"
	set -e; for page in $(MANUALS); do \
		mkdir -p "$(DESTDIR)$(MANDIR)/man$${page##*.}"; \
		install -m 644 "man/$$page" "$(DESTDIR)$(MANDIR)/man$${page##*.}/$$page"; \
	done
	set -e; for file in snppd.conf.example man/examples/*; do \
		to="$(DESTDIR)$(EXAMPLEDIR)/$${file##*/}"; \
		sed 's|/usr/local/sbin|$(SBINDIR)|g' "$$file" >"$$to"; \
		if [ -x "$$file" ]; then chmod 755 "$$to"; else chmod 644 "$$to"; fi; \
	done

# Leaves the configuration and the queue.
uninstall:
	rm -f "$(DESTDIR)$(SBINDIR)/snppd"
	for page in $(MANUALS); do rm -f "$(DESTDIR)$(MANDIR)/man$${page##*.}/$$page"; done
	for file in snppd.conf.example man/examples/*; do rm -f "$(DESTDIR)$(EXAMPLEDIR)/$${file##*/}"; done
	-rmdir "$(DESTDIR)$(EXAMPLEDIR)"

demo:
	$(CARGO) run --locked -- --demo

test:
	$(CARGO) test --locked -- --test-threads=$(TEST_THREADS)

# Needs root, and the programs that .ci/run installs.
interop:
	$(CARGO) test --locked --lib -- --ignored
	tests/interop/run $(CARGO) test --locked --test interop -- --test-threads=1

# The SMS benchmark needs smstools and gammu-smsd, which .ci/run unpacks.
bench soak: all
	SNPPD_BINARY="$(abspath $(BINARY))" $(CARGO) test --locked --test $@ -- $(ONLY)

# Needs cargo-fuzz and a C++ compiler.
fuzz:
	tests/fuzz/run $(FUZZ_SECONDS)

# mandoc's notes on style are left out: it cannot find the pages that are not yet installed.
lint:
	$(CARGO) fmt --check
	$(CARGO) check --locked
	$(CARGO) clippy --locked --all-targets --test '*' -- -D warnings
	mandoc -Tlint -Wwarning man/*.[1-9]

clean:
	$(CARGO) clean
