# Each target sets up what it needs in .venv. Pass options as ARGS="...".
PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find stream_dsssp -name '*.pxd')

.PHONY: install demo test chaos debezium kafka bench sabotage lint prometheus alertmanager deploy-check package-check clean

install: .venv/.built

demo: .venv/.extra-demo
	@$(BIN)/stream-dsssp demo $(ARGS)

# The tests start the program hundreds of times, which is much quicker from bytecode.
test: .venv/.extra-test
	@$(BIN)/python -m compileall -q stream_dsssp
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

chaos: .venv/.extra-test
	$(BIN)/pytest tests/kafka/test_faults.py --no-skips --faults 300 -s $(ARGS)

# Needs PostgreSQL. To renew the records that `make test` reads, add DEBEZIUM_RECORDS=tests/debezium/records.json.gz
DEBEZIUM_RECORDS ?= build/debezium-records.json.gz
debezium: .venv/.extra-test
	DEBEZIUM_RECORDS=$(DEBEZIUM_RECORDS) $(BIN)/pytest tests/debezium/check.py tests/debezium/test_records.py \
		--no-skips $(ARGS)

kafka:
	@$(PYTHON) deploy/kafka/broker.py $(ARGS)

bench: .venv/.extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

sabotage: .venv/.extra-test
	$(BIN)/python tests/engine/sabotage.py $(ARGS)

lint: .venv/.extra-test .venv/.extra-lint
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

$(BIN)/python:
	$(PYTHON) -m venv .venv

# pip compiles every module; after a change to the code alone, setup.py compiles only what it must.
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check
FULL_BUILD = $(INSTALL) --no-compile 'setuptools>=77' 'Cython>=3.1' && $(INSTALL) --no-build-isolation --editable .
.venv/.built: pyproject.toml setup.py $(COMPILED) $(COMPILED:.pxd=.py) | $(BIN)/python
	@echo "Compiling the engine (a minute or two the first time)" >&2
	@$(if $(filter pyproject.toml setup.py,$?),$(FULL_BUILD),$(BIN)/python setup.py --quiet build_ext --inplace)
	@touch $@

# An extra's packages by name, since installing '.[extra]' would compile everything again.
EXTRA = import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")
.venv/.extra-%: pyproject.toml | .venv/.built
	@echo "Installing the packages for: $*" >&2
	@$(BIN)/python -c '$(EXTRA)' | grep -v '^stream-dsssp' >$@.txt
	@$(INSTALL) --requirement $@.txt
	@touch $@

.venv/.extra-test: | .venv/.extra-compression .venv/.extra-parquet .venv/.extra-osm .venv/.extra-registry .venv/.extra-demo
