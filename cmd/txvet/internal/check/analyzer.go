// Package check is the analyzer behind txvet.
//
// It reads one function at a time and follows no calls: a function that has a *tl2.Tx
// parameter is a body, and is checked where it is declared. Every report names a remedy.
package check

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports mistakes in transactions' bodies and handlers.
var Analyzer = &analysis.Analyzer{
	Name: "txvet",
	Doc: `report what a transaction's body must not do

A function with a *tl2.Tx parameter may run more than once and be rolled back.
txvet reports its channel operations, go statements, locks, I/O, separate
transactions, escapes of the Tx, changes in place to a variable's slice or map,
and accumulation in captured variables. "//txvet:ignore REASON" silences a line,
or in a doc comment a function.`,
	Run: run,
}

// checker holds what is known about one package.
type checker struct {
	pass    *analysis.Pass
	info    *types.Info
	roles   map[ast.Node]role     // of the functions that are passed to a known callee
	shared  map[types.Object]bool // locals that, at this point of the walk, alias a variable's value
	ignored []span
}

func run(pass *analysis.Pass) (any, error) {
	c := &checker{pass: pass, info: pass.TypesInfo, shared: map[types.Object]bool{}}
	c.findRoles()
	for _, file := range pass.Files {
		c.findIgnored(file)
		ast.Walk(scope{checker: c}, file)
	}
	return nil, nil
}

func (c *checker) report(pos token.Pos, format string, args ...any) {
	for _, s := range c.ignored {
		if s.from <= pos && pos <= s.to {
			return
		}
	}
	c.pass.Report(analysis.Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)})
}
