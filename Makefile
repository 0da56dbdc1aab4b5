CARGO ?= cargo
# The tests spend their time waiting for processes and lines, not computing.
TEST_THREADS ?= 6

.PHONY: all demo test interop lint clean

all:
	$(CARGO) build --release --locked

demo:
	$(CARGO) run --locked -- --demo

test:
	$(CARGO) test --locked -- --test-threads=$(TEST_THREADS)

# Needs root, and the programs that .ci/run installs.
interop:
	tests/interop/run $(CARGO) test --locked --test interop -- --test-threads=1

lint:
	$(CARGO) fmt --check
	$(CARGO) check --locked
	$(CARGO) clippy --locked --all-targets --test '*' -- -D warnings
	mandoc -Tlint -Wwarning man/*.[1-9]

clean:
	$(CARGO) clean
