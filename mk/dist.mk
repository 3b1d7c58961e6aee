# Packages, and putting the agent on a board. See docs/deploy.md.

NFPM_VERSION := v2.48.0
NFPM_DIR     ?= bin
NFPM         := $(NFPM_DIR)/nfpm-$(NFPM_VERSION)/nfpm
IPK_ARCHS    ?= arm_cortex-a7_neon-vfpv4 aarch64_cortex-a53

.PHONY: dist flash

dist: $(NFPM) $(addprefix dist/tocsin-linux-,armv6 armv7 arm64 amd64) ## Build tarballs, .deb and .ipk packages and checksums in dist/
	packaging/pack '$(NFPM)' '$(VERSION)' $(IPK_ARCHS)

flash: ## Install on HOST=[user@]board over ssh, or into a mounted image at ROOT=dir
	@scripts/flash $(if $(filter command line,$(origin HOST)),--host '$(HOST)') \
	               $(if $(filter command line,$(origin ROOT)),--root '$(ROOT)') \
	               $(if $(filter command line,$(origin ARCH)),--arch '$(ARCH)')

$(NFPM):
	GOBIN='$(abspath $(@D))' $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
