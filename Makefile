# The logic is in tools/make.py, which also works where there is no make.
PYTHON ?= python3
TARGETS = book test lab worksheets pdf train benchmark setup

.DEFAULT_GOAL := book
.NOTPARALLEL:
.PHONY: $(TARGETS)
$(TARGETS):
	@"$(PYTHON)" tools/make.py $@ $(ARGS)
