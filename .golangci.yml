version: "2"

run:
  timeout: 5m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - testifylint
    - unconvert
    - unparam
  settings:
    depguard:
      rules:
        core:
          list-mode: strict
          files:
            - "**/tl2/*.go"
            - "**/cluster/*.go"
            - "**/mailbox/*.go"
            - "**/transactor/*.go"
            - "**/transactor/diagnose/*.go"
            - "**/barrier/*.go"
            - "**/rendezvous/*.go"
            - "**/internal/{cells,depend,observe,park,perturb,race,rounds,stm,workers}/*.go"
            - "!$test"
          allow:
            - $gostd
            - github.com/transactors/transactors
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
