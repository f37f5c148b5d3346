PYTHON ?= python3
BIN := .venv/bin
SUDO := $(shell [ "$$(id -u)" = 0 ] || echo sudo)

.PHONY: demo test tools

demo: .venv/demo.installed
	$(BIN)/ems demo $(ARGS)

test: .venv/dev.installed tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto $(ARGS)

.venv/%.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv || \
		{ $(SUDO) apt-get update && $(SUDO) apt-get install -y python3-venv && $(PYTHON) -m venv .venv; }
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

# The tests run a real broker and a real browser, and check the unit and the certificates they make.
tools:
	@missing=$$(for pair in mosquitto:mosquitto chromium:chromium openssl:openssl systemd-analyze:systemd; do \
		PATH="$$PATH:/usr/sbin" command -v "$${pair%:*}" >/dev/null || echo "$${pair#*:}"; done); \
	[ -z "$$missing" ] || { $(SUDO) apt-get update && \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y $$missing; }
