# The balancer's own checks.

.PHONY: lint-balancer

lint: lint-balancer

lint-balancer:
	.ci/check-lua-imports
