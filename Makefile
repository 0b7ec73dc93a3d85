PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PEER := .venv/peer/.ready

.PHONY: book pdf lab test quick lint bench requirements clean

book: $(READY)  ## Run the chapters and write _build/html. Pass options as ARGS="--scale quick".
	$(BIN)/tranchelab build $(ARGS)

pdf: book  ## Print the lectures, exercises, solutions and book to _build/pdf. Needs Chromium.
	$(BIN)/tranchelab print

lab: $(READY)  ## Open the notebooks in JupyterLab.
	$(BIN)/jupyter lab book/index.ipynb --ServerApp.root_dir=. $(ARGS)

test: $(READY)  ## The library, every notebook at quick scale, and the browser.
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(ARGS)

quick: lint  ## Lint, and the tests that take under two seconds each.
	$(MAKE) test ARGS="-m 'not slow and not benchmark' $(ARGS)"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY) $(PEER)  ## Time and memory, beside their targets.
	$(BIN)/pytest tests/benchmarks -m benchmark -q $(ARGS)

requirements: $(READY)  ## Pin again after a change to pyproject.toml.
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make requirements" --quiet -o requirements.txt
	echo "-e ." >>requirements.txt

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Name one, as in: make book PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

# The peers are only timed, in an environment of their own. FinancePy is under the GPL.
$(PEER): Makefile | $(READY)
	$(BIN)/python -m venv .venv/peer
	.venv/peer/bin/python -m pip install --quiet financepy==1.1.2 creditriskengine==0.31.0
	touch $@
