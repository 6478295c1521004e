PYTHON ?= python3
BIN := .venv/bin
DEMO_STORE := demo-store

.PHONY: demo install test quick lint docs bench

demo: install
	@$(BIN)/tccsettle demo --store $(DEMO_STORE)

install: .tools/bin/uv
	.tools/bin/uv sync --quiet --locked --all-extras --python .tools/bin/python

test: install
	$(BIN)/python -m compileall -q tccsettle pipelines assets checks resources
	$(BIN)/pytest --numprocesses 3 --maxschedchunk 1

# The formulas, the grid and the docs. Nothing here starts Dagster or a server.
quick: install
	$(BIN)/pytest --quiet --numprocesses 2 tests/tariff tests/grid tests/customers tests/test_docs.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/generate.py

bench: .tools/bin/uv
	.tools/bin/uv sync --quiet --locked --all-extras --group bench --python .tools/bin/python
	$(BIN)/python -m benchmarks

.tools/bin/uv:
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet "uv==0.13.15"
