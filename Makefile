PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
READY := .venv/ready
# The commit of the last release, version 0.3.0.
RELEASE := 6c0c114
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
# The tests start Python some hundred times, and without bytecode each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test workflows lint interop chromium pdftotext apache gnome-keyring ssh-keygen model bench bench-release cassettes pictures

demo: $(INSTALLED)
	@$(BIN)/logoutctl demo

test: $(READY) ssh-keygen
	$(BIN)/pytest -q -n 6 --dist worksteal -m "not installs and not workflows"

workflows: $(READY)
	$(BIN)/pytest -q -n 4 --dist worksteal -m workflows tests/github tests/released

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/actionlint .github/workflows/*.yml
	$(BIN)/zizmor --offline --quiet .github

interop: $(READY) interop/nextjs/.next/BUILD_ID interop/fastapi/.venv/ready chromium pdftotext apache gnome-keyring
	$(BIN)/pytest -q interop
	$(BIN)/pytest -q -n 2 -m installs

model: $(READY)
	HISTORIES=450 GITHUB_HISTORIES=45 MONITOR_HISTORIES=40 $(BIN)/pytest -q -n 2 --dist worksteal \
		tests/sync/test_model.py tests/github/test_model.py tests/monitor/test_model.py

bench: $(READY)
	$(BIN)/python -m benchmarks.run $(TABLES)

bench-release: $(READY) .release/$(RELEASE)
	$(BIN)/python -m benchmarks.run release

cassettes: $(READY)
	$(BIN)/python -m tests.support.cassettes $(FROM)

# logoutctl alone, which is all that the demo needs.
$(INSTALLED): pyproject.toml constraints.txt .github/actions/logoutctl/constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	@touch $@

$(READY): $(INSTALLED)
	$(INSTALL) '.[dev]'
	@touch $@

interop/node_modules/.package-lock.json: interop/package-lock.json
	npm ci --prefix interop --ignore-scripts --no-audit --no-fund

interop/nextjs/.next/BUILD_ID: interop/node_modules/.package-lock.json $(wildcard interop/nextjs/*.js)
	NEXT_TELEMETRY_DISABLED=1 NEXT_IGNORE_INCORRECT_LOCKFILE=1 interop/node_modules/.bin/next build interop/nextjs

interop/fastapi/.venv/ready: interop/fastapi/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
APT_INSTALL := $(SUDO) apt-get update -qq && $(SUDO) apt-get install -qq --yes --no-install-recommends

# The system's own Chromium or Chrome. Where there is none, the Debian package is installed.
chromium:
	@command -v chromium || command -v google-chrome || command -v chromium-browser \
		|| { $(APT_INSTALL) chromium; }

# The tests read a printed report with it.
pdftotext:
	@command -v pdftotext > /dev/null || { $(APT_INSTALL) poppler-utils; }

# git signs commits with it.
ssh-keygen:
	@command -v ssh-keygen > /dev/null || { $(APT_INSTALL) openssh-client; }

# apache2-bin is the program alone. The package apache2 would start a server on every address.
apache:
	@test -x /usr/sbin/apache2 -a -f /usr/lib/apache2/modules/mod_auth_openidc.so \
		|| { $(APT_INSTALL) apache2-bin libapache2-mod-auth-openidc; }

# A real Secret Service, a private bus to run it on, and a program that stores items in it.
gnome-keyring:
	@{ command -v gnome-keyring-daemon && command -v dbus-run-session && command -v secret-tool; } > /dev/null \
		|| { $(APT_INSTALL) gnome-keyring dbus libsecret-tools; }

pictures: $(READY) chromium
	$(BIN)/python -m docs.pictures.draw

# The last release with its own pins, which bench-release runs beside today's code.
.release/$(RELEASE):
	rm -rf .release && mkdir -p .release/source && git archive $(RELEASE) | tar -x -C .release/source
	$(PYTHON) -m venv .release
	cd .release/source && ../bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt .
	@touch $@
