PYTHON ?= python3
BIN := .venv/bin

.PHONY: report test lint bench baseline peers

report: .venv/has-test
	$(BIN)/trafficuq run

# The workers share the cores, so a thread that waits for another should sleep.
test: .venv/has-test
	OMP_WAIT_POLICY=PASSIVE $(BIN)/pytest -n auto --dist worksteal

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/pyright

bench: .venv/has-test
	$(BIN)/python tests/benchmarks/track.py

baseline: .venv/has-test
	$(BIN)/python tests/benchmarks/track.py --new-baseline

peers: .venv/has-jax .venv/has-pyclaw

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable ".[$*]"
	touch $@
