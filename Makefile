VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO      ?= go
MODULE  := github.com/tocsin/tocsin
BUILD   := CGO_ENABLED=0 $(GO) build -trimpath -buildvcs=false -tags nethttpomithttp2 \
           -ldflags '-s -w -X $(MODULE)/internal/version.Version=$(VERSION)'

.DEFAULT_GOAL := build
.PHONY: build cross demo test interop soak lint help

build: ## Build bin/tocsin and bin/tocsin-lab
	$(BUILD) -o bin/ ./cmd/tocsin ./cmd/tocsin-lab

cross: ## Build static ARMv6, ARMv7 and arm64 agents in dist/
	GOOS=linux GOARCH=arm GOARM=6 $(BUILD) -o dist/tocsin-linux-armv6 ./cmd/tocsin
	GOOS=linux GOARCH=arm GOARM=7 $(BUILD) -o dist/tocsin-linux-armv7 ./cmd/tocsin
	GOOS=linux GOARCH=arm64 $(BUILD) -o dist/tocsin-linux-arm64 ./cmd/tocsin

demo: build ## Send warnings through the agent to a model handset
	bin/tocsin-lab demo

test: ## Run the tests that need only Go
	$(GO) test ./...

interop: ## Run the tests against outside programs (as root; see scripts/install-tools)
	$(GO) test -tags interop -count=1 -p 1 -timeout 15m ./internal/interop/...

soak: ## Run the agent through seven days of radio time (about an hour)
	$(GO) test -count=1 -v -run TestSoak -timeout 30m ./agent/internal/scenario -soak 168h
	$(GO) test -count=1 -v -run TestSoak -timeout 60m ./internal/e2e -soak 51m

lint: ## Check formatting, types and style
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); [ -z "$$unformatted" ] || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	$(GO) build ./...
	$(GO) vet -tags interop ./...
	golangci-lint run

include $(wildcard mk/*.mk)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-10s %s\n", $$1, $$2}' $(MAKEFILE_LIST)
