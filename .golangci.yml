version: "2"
run:
  build-tags: [soak, install]
  allow-parallel-runners: true
linters:
  enable: [errorlint, unconvert, unparam]
formatters:
  enable: [gofmt]
issues:
  max-same-issues: 0
