# Each target builds what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: demo test lint validate faults paper compare designs samples outliers bench vignettes docs version r-bridge r-check

demo: $(VENV)/base.stamp
	$(BIN)/robcovstat demo

# Idle BLAS threads would spin, and slow the other workers.
test: r-bridge
	OPENBLAS_THREAD_TIMEOUT=4 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

validate: r-bridge
	ROBCOVSTAT_REQUIRE_R=1 $(BIN)/pytest -q validation/theory validation/r --full \
	  --report docs/validation.md --claims validation/claims.md

faults: $(VENV)/test.stamp
	$(BIN)/python -m validation.planted_faults

paper: $(VENV)/test.stamp
	$(BIN)/python -m validation.paper --full --out docs

compare: $(VENV)/test.stamp
	$(BIN)/python -m validation.markets

designs: r-bridge
	$(BIN)/python -m validation.comparisons --full --out docs

samples: r-bridge
	PYTHONWARNINGS=ignore $(BIN)/python -m validation.real_samples

# robpy, for cellMCD, fails with NumPy 2.4 and wants an older scikit-learn.
outliers: r-bridge
	$(PYTHON) -m venv build/robpy
	build/robpy/bin/pip install --quiet robpy==0.0.6 "numpy<2.3"
	$(BIN)/python -m validation.outliers

bench: r-bridge
	$(BIN)/python -m validation.speed

# Any warning, such as a broken link, fails the build.
docs: $(VENV)/docs.stamp
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs/site -d build/doctrees . build/site
	@echo "Open build/site/index.html"

# R CMD check itself fails only on an error. An empty local repository keeps it off the network.
r-check: export RETICULATE_PYTHON = $(abspath $(BIN))/python
r-check: export R_PROFILE_USER = $(abspath build/r/profile.R)
r-check: $(VENV)/base.stamp
	rm -rf build/r && mkdir -p build/r/empty/src/contrib && touch build/r/empty/src/contrib/PACKAGES
	echo 'options(repos = c(CRAN = paste0("file://", dirname(Sys.getenv("R_PROFILE_USER")), "/empty")))' \
	  > build/r/profile.R
	cd build/r && R CMD build ../../r-package && R CMD check --no-manual *.tar.gz
	grep -q '^Status: OK' build/r/robcovstat.Rcheck/00check.log

# Runs the notebooks and saves their outputs, which `make test` then holds them to.
vignettes: r-bridge
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter nbconvert --execute --inplace \
	  --ExecutePreprocessor.record_timing=False vignettes/*.ipynb

# rpy2 must suit the R at hand. Without either, the R checks are skipped.
r-bridge: $(VENV)/test.stamp
	@if command -v Rscript >/dev/null; then \
	  $(INSTALL) "$$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")')" \
	  || echo "rpy2 did not install, so the R checks are off: see docs/r.md."; \
	fi

# Copies robcovstat.__version__ to the files that cannot read it.
version: $(VENV)/base.stamp
	number=$$($(BIN)/python -c 'import robcovstat; print(robcovstat.__version__)') && \
	  perl -pi -e "s/^([Vv]ersion: ).*/\$${1}$$number/" CITATION.cff r-package/DESCRIPTION

lint: $(VENV)/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/base.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -e .
	touch $@

$(VENV)/test.stamp: $(VENV)/base.stamp
	$(INSTALL) -e ".[test,lint]"
	touch $@

$(VENV)/docs.stamp: $(VENV)/base.stamp
	$(INSTALL) -e ".[docs]"
	touch $@
