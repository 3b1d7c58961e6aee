.PHONY: bench-up

bench-up: build ## Leave an agent, its peers and its page running, to play with
	bin/tocsin-lab bench
