# The figures of docs/performance.md.

.PHONY: perf bench

perf: build dist/tocsin-linux-armv7 ## Measure the agent beside Osmocom (about 8 minutes); ROWS=reply,size for some rows only
	$(GO) run ./test/perf -rows '$(ROWS)'

bench: perf ## The same as perf
