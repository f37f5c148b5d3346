PYTHON ?= python3
BIN := .venv/bin
SUDO := $(shell [ "$$(id -u)" = 0 ] || echo sudo)

# The tests start hundreds of processes, and none should have to compile the source again.
unexport PYTHONDONTWRITEBYTECODE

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

# Each program that a test or a tested script calls, with its Debian package. Those of Debian's
# essential packages, such as bash and sed, are always there.
TOOLS := mosquitto:mosquitto mosquitto_passwd:mosquitto mosquitto_sub:mosquitto-clients \
	mosquitto_pub:mosquitto-clients chromium:chromium openssl:openssl systemd-analyze:systemd git:git

tools:
	@missing=$$(for pair in $(TOOLS); do \
		PATH="$$PATH:/usr/sbin" command -v "$${pair%:*}" >/dev/null || echo "$${pair#*:}"; done | sort -u); \
	[ -z "$$missing" ] || { $(SUDO) apt-get update && \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y $$missing; }
