# Packages, and putting the agent on a board. See docs/deploy.md.

NFPM_VERSION := v2.48.0
NFPM_DIR     ?= bin
NFPM         := $(NFPM_DIR)/nfpm-$(NFPM_VERSION)/nfpm
BUILDS       ?= armv5 armv6 armv7 arm64 amd64
LAB_BUILDS   ?= $(BUILDS)
IPK_ARCHS    ?= arm_cortex-a9 arm_cortex-a7_neon-vfpv4 aarch64_cortex-a53

.PHONY: dist flash

dist: $(NFPM) $(addprefix dist/tocsin-linux-,$(BUILDS) $(LAB_BUILDS)) $(addprefix dist/tocsin-lab-linux-,$(LAB_BUILDS)) ## Build tarballs, .deb and .ipk packages and checksums in dist/
	GO='$(GO)' packaging/pack '$(NFPM)' '$(VERSION)' '$(BUILDS)' '$(LAB_BUILDS)' '$(IPK_ARCHS)'

dist/tocsin-lab-linux-%: always
	$(CROSS_BUILD) ./cmd/tocsin-lab

flash: ## Install on HOST=[user@]board over ssh, or into a mounted image at ROOT=dir
	@scripts/flash $(if $(filter command line,$(origin HOST)),--host '$(HOST)') \
	               $(if $(filter command line,$(origin ROOT)),--root '$(ROOT)') \
	               $(if $(filter command line,$(origin ARCH)),--arch '$(ARCH)')

$(NFPM):
	GOBIN='$(abspath $(@D))' $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
