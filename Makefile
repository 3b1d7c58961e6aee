VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO      ?= go
MODULE  := github.com/tocsin/tocsin

# Every target builds alike, so that they share Go's cache.
export CGO_ENABLED := 0
export GOFLAGS     += -trimpath -buildvcs=false

# Size: the agent needs no HTTP/2, and inlining only in what runs for every slot.
HOT   := runtime internal/runtime/... internal/abi internal/sync sync/... \
         $(addprefix $(MODULE)/,cbs sched/... internal/baseband)
BUILD := $(GO) build -tags nethttpomithttp2 -gcflags=all=-l $(HOT:%=-gcflags=%=) \
         -ldflags '-s -w -X $(MODULE)/internal/version.Version=$(VERSION)'
CROSS_BUILD = GOOS=linux $(if $(filter armv%,$*),GOARCH=arm GOARM=$(*:armv%=%),GOARCH=$*) $(BUILD) -o $@

SIZE_BUDGET := 10485760
RACE        := ./...

# The packages with no sockets or child processes, which run under qemu-user.
PURE := ./cbs ./sched/... ./agent/internal/store ./agent/internal/scenario ./agent/internal/trail \
        ./internal/wire/per ./internal/wire/rrc ./internal/wire/rsl ./internal/wire/text ./internal/wire/modemwire \
        ./internal/wire/utra ./internal/wire/wac ./internal/baseband ./agent/internal/history
# Their tests that take minutes there; "make test-arm SLOW=none" runs those too.
SLOW := Soak|PowerCut|Sparing|EveryPagingGroup|TestScenarios/gsm/kill.txt/a_count_above

.DEFAULT_GOAL := build
.PHONY: build cross size demo test test-race test-arm interop soak lint help always

build: ## Build bin/tocsin and bin/tocsin-lab
	$(BUILD) -o bin/ ./cmd/tocsin ./cmd/tocsin-lab

cross: $(addprefix dist/tocsin-linux-,armv5 armv6 armv7 arm64) ## Build static ARMv5, ARMv6, ARMv7 and arm64 agents in dist/

# Go knows best what is out of date.
dist/tocsin-linux-%: always
	$(CROSS_BUILD) ./cmd/tocsin

size: dist/tocsin-linux-armv7 ## Fail if the ARMv7 agent is above 10 MiB
	@size=$$(wc -c <$<); echo "$<: $$size of $(SIZE_BUDGET) octets"; [ $$size -le $(SIZE_BUDGET) ]

demo: build ## Send warnings through the agent to a model handset
	bin/tocsin-lab demo

# Some tests build the binaries, which Go's cache of results knows nothing of.
test: ## Run the tests that need only Go
	$(GO) test -count=1 ./...

test-race: ## Run them under the race detector, with fewer random cases (needs a C compiler)
	CGO_ENABLED=1 $(GO) test -count=1 -race -short $(RACE)

test-arm: ## Run the pure packages' tests as 32-bit ARM (needs qemu-user)
	GOARCH=arm GOARM=7 $(GO) test -count=1 -short -skip '$(SLOW)' -exec qemu-arm $(PURE)

interop: ## Run the tests against outside programs (as root; see scripts/install-tools)
	$(GO) test -tags interop -count=1 -p 2 -timeout 25m ./test/interop/...

soak: ## Run the agent through seven days of radio time (about an hour)
	$(GO) test -count=1 -run TestTheAirFollows -timeout 30m ./agent/internal/scenario -seeds 5000
	$(GO) test -count=1 -v -run TestSoak -timeout 30m ./agent/internal/scenario -soak 168h
	$(GO) test -count=1 -v -run TestSoak -timeout 60m ./test/e2e -soak 51m

lint: ## Check formatting, types and style
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); [ -z "$$unformatted" ] || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	$(GO) build ./...
	$(GO) vet -tags interop,guest ./...
	golangci-lint run

include $(wildcard mk/*.mk)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-10s %s\n", $$1, $$2}' $(MAKEFILE_LIST)
