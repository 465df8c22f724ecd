# The pins are made with Python 3.11, so that comes first. To choose another: make PYTHON=python3.14
RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for each in python3.11 python3 python3.12 python3.13 python3.14; do \
	$$each -c '$(RECENT)' 2>/dev/null && echo $$each && exit; done; echo python3)
BIN := .venv/bin
# uv compiles nothing, so without cached bytecode every kernel would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all check test lab book benchmarks broken

all: .venv/installed
	$(BIN)/python run_all.py

check: .venv/installed
	$(BIN)/python run_all.py --check

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist worksteal

# From the top, because JupyterLab opens no link to a file outside its root, such as docs/ and build/.
lab: .venv/installed
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

book: .venv/installed-book
	$(BIN)/python docs/book/build.py

benchmarks: .venv/installed-test
	$(BIN)/python benchmarks/run.py

# uv takes a fraction of pip's time. It is given the system's certificates and pip's index, if it has none
# of its own. Where it fails, or cannot be had, pip does the work.
PIP := $(BIN)/python -m pip
define install
@PATH="$$PATH:$(BIN)"; \
index=$${PIP_INDEX_URL:-$$($(PIP) config get install.index-url 2>/dev/null || \
	$(PIP) config get global.index-url 2>/dev/null)}; \
[ -z "$$index" ] || [ -n "$$UV_DEFAULT_INDEX$$UV_INDEX_URL" ] || export UV_DEFAULT_INDEX="$$index"; \
{ command -v uv >/dev/null || $(PIP) install --constraint constraints.txt uv; } && \
UV_SYSTEM_CERTS=1 UV_NATIVE_TLS=1 uv pip install --python $(BIN)/python \
	--constraint constraints.txt --editable "$(1)" || { \
	echo "uv did not work here. Installing with pip, which takes a few minutes."; \
	$(PIP) install --constraint constraints.txt --editable "$(1)"; }
@touch $@
endef

# A .venv is broken when it is missing, was left half made, or has lost its interpreter.
BROKEN := $(shell $(BIN)/python -c 'import pip.__main__; $(RECENT)' 2>/dev/null || echo broken)

.venv/installed: pyproject.toml constraints.txt $(BROKEN)
ifdef BROKEN
	@$(PYTHON) -c '$(RECENT)' 2>/dev/null || { \
		echo "mortlab needs Python 3.11 or later, but $(PYTHON) is $$($(PYTHON) --version 2>&1 | grep ^Python || echo missing)."; \
		echo "Install one, or name it: make PYTHON=/path/to/python3.12"; exit 1; } >&2
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
		echo "$(PYTHON) cannot make a virtual environment: it lacks venv or ensurepip."; \
		echo "On Debian and Ubuntu: sudo apt install python3-venv"; exit 1; } >&2
	$(PYTHON) -m venv --clear .venv
endif
	@echo "Installing mortlab and the packages that it needs into .venv."
	$(call install,.)

.venv/installed-test: .venv/installed
	@echo "Installing the test tools into .venv."
	$(call install,.[test])

.venv/installed-book: .venv/installed
	@echo "Installing Sphinx and its theme into .venv."
	$(call install,.[book])
