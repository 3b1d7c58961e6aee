# The figures of docs/performance.md.

.PHONY: bench

bench: build dist/tocsin-linux-armv7 ## Measure the agent beside Osmocom (about 8 minutes); ROWS=reply,size for some rows only
	$(GO) run ./internal/bench -rows '$(ROWS)'
