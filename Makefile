# Each target sets up what it needs in .venv. Pass options as ARGS="...".
PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find stream_dsssp -name '*.pxd')

.PHONY: install demo test chaos debezium kafka bench sabotage lint prometheus alertmanager deploy-check package-check clean

# The import checks that the build loads, and leaves the bytecode for a quick start.
install: with-run
	@$(BIN)/python -c 'import stream_dsssp.cli.main, stream_dsssp.cli.commands.run'

demo: with-demo
	@$(BIN)/stream-dsssp demo $(ARGS)

test: with-test
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

chaos: with-test
	$(BIN)/pytest tests/kafka/test_faults.py --no-skips --faults 300 -s $(ARGS)

# Needs PostgreSQL. To renew the records that `make test` reads, add DEBEZIUM_RECORDS=tests/debezium/records.json.gz
DEBEZIUM_RECORDS ?= build/debezium-records.json.gz
debezium: with-test
	DEBEZIUM_RECORDS=$(DEBEZIUM_RECORDS) $(BIN)/pytest tests/debezium/check.py tests/debezium/test_records.py \
		--no-skips $(ARGS)

kafka:
	@$(PYTHON) deploy/kafka/broker.py $(ARGS)

bench: with-bench
	$(BIN)/python -m benchmarks $(ARGS)

sabotage: with-test
	$(BIN)/python tests/engine/sabotage.py $(ARGS)

lint: with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

PROMETHEUS_LISTEN ?= 127.0.0.1:9090
prometheus:
	@command -v prometheus >/dev/null || { echo "Install Prometheus first: apt install prometheus, or brew" >&2; exit 1; }
	@echo "Prometheus is at http://$(PROMETHEUS_LISTEN)/graph" >&2
	prometheus --config.file=deploy/prometheus/local.yml --storage.tsdb.path=build/prometheus \
		--web.listen-address=$(PROMETHEUS_LISTEN) --log.level=warn $(ARGS)

# Debian gives the program a longer name.
ALERTMANAGER = $(shell command -v alertmanager || command -v prometheus-alertmanager)
ALERTMANAGER_LISTEN ?= 127.0.0.1:9093
alertmanager:
	@test -n "$(ALERTMANAGER)" || { echo "Install Alertmanager first: apt install prometheus-alertmanager" >&2; exit 1; }
	@echo "Alertmanager is at http://$(ALERTMANAGER_LISTEN)/" >&2
	cd deploy/alertmanager && $(ALERTMANAGER) --config.file=alertmanager.yml --storage.path="$(CURDIR)/build/alertmanager" \
		--web.listen-address=$(ALERTMANAGER_LISTEN) --cluster.listen-address= --log.level=warn $(ARGS)

deploy-check:
	PYTHON=$(PYTHON) deploy/check

package-check:
	$(PYTHON) -m tests.packaging.check

clean:
	rm -rf .venv build dist *.egg-info
	find stream_dsssp -name '*.so' -delete

# The machine's own pip, if it has one, installs a current pip in a third of the time that ensurepip takes.
$(BIN)/python:
	$(PYTHON) -m venv --without-pip .venv
	@$(PYTHON) -m pip --python $@ install --quiet --no-compile pip >/dev/null 2>&1 || $(PYTHON) -m venv .venv

# Nothing is byte-compiled ahead, since few of the packages' modules are ever imported.
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
unexport PYTHONDONTWRITEBYTECODE

# pip compiles every module; after a change to the code alone, setup.py compiles only what it must.
FULL_BUILD = $(INSTALL) 'setuptools>=77' 'Cython>=3.1' && $(INSTALL) --quiet --no-build-isolation --no-deps --editable .
.venv/.built: pyproject.toml setup.py $(COMPILED) $(COMPILED:.pxd=.py) | $(BIN)/python
	@echo "Compiling the engine (about a minute the first time)" >&2
	@$(if $(filter pyproject.toml setup.py,$?),$(FULL_BUILD),$(BIN)/python setup.py --quiet build_ext --inplace)
	@touch $@

# The packages by name, since installing '.[extra]' would compile everything again. The build installs Cython.
define LIST_PACKAGES
import sys, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
def packages(extra):
    for name in project["optional-dependencies"].get(extra, ()):
        if name.startswith("stream-dsssp["):
            yield from (one for inner in name[13:-1].split(",") for one in packages(inner))
        elif not name.startswith("Cython"):
            yield name
print(*project["dependencies"], *packages(sys.argv[1]), sep="\n")
endef
export LIST_PACKAGES
.venv/.packages-%: pyproject.toml | $(BIN)/python
	@echo "Installing the packages for: $*" >&2
	@$(BIN)/python -c "$$LIST_PACKAGES" $* >$@.txt
	@$(INSTALL) --requirement $@.txt
	@touch $@

# `with-NAME` installs the packages of that extra while the engine compiles. `with-run` adds no extra.
with-%:
	@$(MAKE) --silent --no-print-directory --jobs 2 .venv/.built .venv/.packages-$*
