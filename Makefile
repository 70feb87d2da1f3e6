# Every target down to `site` installs what it needs. All output goes to .build/.
BUILD := $(CURDIR)/.build
export R_LIBS := $(BUILD)/library$(if $(R_LIBS),:$(R_LIBS))
SET_UP = @Rscript tools/setup.R $@

.PHONY: demo check check-current lint bench sanitize valgrind portability coverage gctorture large \
  install-test site swap sweep arrow ecosystem test install generate format clean

demo:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	Rscript tools/demo.R

check:
	$(SET_UP)
	@bash tools/check.sh

# The tests on the current R, in a root of Debian unstable. It takes FILTER, and needs root or sudo.
check-current:
	$(SET_UP)
	@bash tools/current.sh '$(value FILTER)'

# make lint ONLY="lintr format" runs some of the steps of tools/lint.sh.
lint:
	$(SET_UP)
	@bash tools/lint.sh $(ONLY)

# make bench ONLY=kernels runs one file of bench/.
bench:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	bash bench/run.sh $(ONLY)

# These run the tests in special builds. Like `test`, they take FILTER.
sanitize valgrind coverage:
	$(SET_UP)
	@bash tools/$@.sh '$(value FILTER)'

# make portability ONLY="windows arm" runs some of the parts in docs/platforms.md. It takes FILTER.
portability:
	$(SET_UP)
	@bash tools/portability.sh '$(value FILTER)' $(ONLY)

gctorture install-test site:
	$(SET_UP)
	@bash tools/$@.sh

# The examples of stats and MASS with lm() and glm() swapped. make swap ONLY=car takes other packages.
swap:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	Rscript tools/swap.R $(ONLY)

# Random models against lm(), glm() and optimality conditions. make sweep MODELS=500 FROM=2001
sweep:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	Rscript tools/sweep.R '$(MODELS)' '$(FROM)'

# The tests that need arrow or DuckDB, on conda-forge's R, which it installs in .build/arrow.
arrow:
	$(SET_UP)
	@bash tools/arrow.sh '$(value FILTER)'

# The tests against packages that take long to build. It installs those in .build/ecosystem.
ecosystem:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	Rscript tools/ecosystem.R

# Takes 10 GB of memory.
large:
	$(SET_UP)
	@$(MAKE) --no-print-directory install
	Rscript tools/large.R

# make test FILTER=ridge runs the test files whose names match.
test: install
	Rscript tools/test.R '$(value FILTER)'

install:
	@mkdir -p $(BUILD)/library
	@Rscript tools/generate.R --sources
	@MAKEFLAGS=-sj2 R CMD INSTALL --no-docs --no-test-load --library=$(BUILD)/library . \
	  > $(BUILD)/install.log 2>&1 || { cat $(BUILD)/install.log; exit 1; }

generate:
	Rscript tools/generate.R

format:
	@find src -name '*.[ch]' -exec clang-format -i {} +

# The files that check-current makes belong to root.
clean:
	@[ ! -e $(BUILD)/current/.sketchfit-made ] || [ "$$(id -u)" -eq 0 ] || sudo rm -rf $(BUILD)/current
	rm -rf $(BUILD)
	find src -name '*.o' -delete -o -name '*.so' -delete
