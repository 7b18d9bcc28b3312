# Needs only python3 and make. If uv is missing it is fetched into .uv/.
UV := $(shell command -v uv >/dev/null 2>&1 && uv --version >/dev/null 2>&1 && echo uv || echo .uv/bin/uv)
NEEDS_UV := $(filter .uv/%,$(UV))
RUN := $(UV) run --locked --extra lava
PARALLEL := --numprocesses logical --maxprocesses 4 --dist worksteal
export UV_SYSTEM_CERTS ?= 1
# Many tests start a Python of their own, which would compile every library again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test blind promises lint format tutorials tables docs uv

demo: $(NEEDS_UV)
	$(RUN) --no-dev lava-hrn demo

test: $(NEEDS_UV)
	$(RUN) pytest $(PARALLEL) $(ARGS)

# The tests that are about a network, with a blind one in its place. Each must fail.
blind: $(NEEDS_UV)
	$(RUN) pytest $(PARALLEL) -q --blind $(ARGS)

# The examples of earlier releases, on today's code.
promises: $(NEEDS_UV)
	$(RUN) pytest $(PARALLEL) -q -m released tests/promises $(ARGS)

lint: $(NEEDS_UV)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

format: $(NEEDS_UV)
	$(RUN) ruff format .

# Runs the notebooks, and stores their outputs.
tutorials: $(NEEDS_UV)
	$(RUN) jupyter-execute --inplace tutorials/*.ipynb

# Makes the manual's tables from the benchmark files in docs/results.
tables: $(NEEDS_UV)
	$(RUN) python docs/site/tables.py

# The manual as a web site, in build/site. Any warning, such as a broken link, is an error.
docs: $(NEEDS_UV)
	rm -rf build/source build/site && mkdir -p build/source
	cp -R docs tutorials LICENSE NOTICE CITATION.cff build/source
	cat README.md docs/site/contents.txt >build/source/index.md
	$(RUN) --group docs sphinx-build -q -W --keep-going -c docs/site -d build/source/.doctrees \
		build/source build/site

# Prints the uv that the other targets use.
uv: $(NEEDS_UV)
	@echo $(UV)

.uv/bin/uv:
	python3 .ci/fetch_uv.py .uv >&2
