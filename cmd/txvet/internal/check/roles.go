// A function's role is decided by where it is passed, and failing that by its parameters.

package check

import (
	"go/ast"
	"go/types"
)

// role is how and when a function runs.
type role int

const (
	plain    role = iota // outside transactions
	body                 // in a transaction, perhaps more than once
	view                 // in a transaction, once
	handler              // when the attempt is over
	locked               // under the commit's locks
	detached             // on another goroutine, at any time
)

// roleOfArguments gives the role of the functions that are passed to a callee.
var roleOfArguments = map[string]role{
	"tl2.Tx.AfterCommit":     handler,
	"tl2.Tx.AfterAbort":      handler,
	"tl2.Tx.BeforeAbort":     handler,
	"tl2/boost.OnUndo":       handler,
	"tl2/boost.OnCommit":     handler,
	"tl2.Tx.OnPrepare":       locked,
	"tl2.Tx.BeforeCommit":    locked,
	"tl2/durable.Store.View": view,
	"time.AfterFunc":         detached,
	"context.AfterFunc":      detached,
	"sync.WaitGroup.Go":      detached,

	"golang.org/x/sync/errgroup.Group.Go": detached,
}

// findRoles fills c.roles, following a name to the function that it was declared as.
func (c *checker) findRoles() {
	c.roles = map[ast.Node]role{}
	declared := map[types.Object]ast.Node{}
	passed := map[types.Object]role{}
	give := func(e ast.Expr, r role) {
		switch e := ast.Unparen(e).(type) {
		case *ast.FuncLit:
			c.roles[e] = r
		case *ast.Ident:
			passed[c.info.ObjectOf(e)] = r
		case *ast.SelectorExpr:
			passed[c.info.ObjectOf(e.Sel)] = r
		}
	}
	for _, file := range c.pass.Files {
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.FuncDecl:
				declared[c.info.ObjectOf(n.Name)] = n
			case *ast.AssignStmt:
				for i, value := range n.Rhs {
					name, named := n.Lhs[i].(*ast.Ident)
					if literal, ok := value.(*ast.FuncLit); ok && named {
						declared[c.info.ObjectOf(name)] = literal
					}
				}
			case *ast.GoStmt:
				if literal, ok := n.Call.Fun.(*ast.FuncLit); ok {
					give(literal, detached)
				}
			case *ast.CallExpr:
				if r, ok := roleOfArguments[c.callee(n).String()]; ok {
					for _, arg := range n.Args {
						give(arg, r)
					}
				}
			}
		}
	}
	for object, r := range passed {
		if function := declared[object]; function != nil && object != nil {
			c.roles[function] = r
		}
	}
}
