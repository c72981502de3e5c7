version: "2"
run:
  relative-path-mode: wd
  build-tags: [soak, install]
  allow-parallel-runners: true
linters:
  enable: [errorlint, unconvert, unparam]
formatters:
  enable: [gofmt]
issues:
  max-same-issues: 0
