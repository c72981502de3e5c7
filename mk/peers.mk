# Runs the systems that the layouts stand in for, beside us, on random lists and keys. SEED repeats a run.

.PHONY: test-peers

PEERS_TEST = CHASH_TEST_SEED='$(SEED)' $(GO) test -tags peers -count=1 -timeout 30m -v .

test-peers: library
	@scripts/install-hosts peers
	cd test/peers && $(PEERS_TEST)
	cd test/peers/grpc && $(PEERS_TEST)
	cd test/peers/goclients && $(PEERS_TEST)
