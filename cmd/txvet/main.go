// Txvet reports what a transaction's body must not do, given that it may run more than once.
//
// Usage:
//
//	txvet ./...
//	go vet -vettool="$(command -v txvet)" ./...
//
// The comment "//txvet:ignore REASON" silences a line, or in a doc comment a function.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/transactors/transactors/cmd/txvet/internal/check"
)

func main() { singlechecker.Main(check.Analyzer) }
