// A Tx is valid only in its body and on its goroutine. A local value may hold it.

package check

import (
	"go/ast"
	"go/types"
	"slices"
)

const passValues = "read what is needed in the body, and pass on those values"

func (s scope) checkLateUse(name *ast.Ident) {
	v, ok := s.info.Uses[name].(*types.Var)
	if !ok || v.IsField() || !isTx(v.Type()) {
		return
	}
	switch {
	case (s.role == handler || s.role == locked) && !within(s.function, v):
		s.report(name.Pos(), "a handler uses %s, whose body has ended: %s", name.Name, passValues)
	case s.role == detached && !within(s.function, v):
		s.report(name.Pos(), "%s escapes to another goroutine: %s", name.Name, passValues)
	}
}

func (s scope) checkEscape(n ast.Node) {
	var leaving []ast.Expr
	switch n := n.(type) {
	case *ast.AssignStmt:
		for i, value := range n.Rhs {
			if s.outlives(n.Lhs[i]) {
				leaving = append(leaving, value)
			}
		}
	case *ast.SendStmt:
		leaving = []ast.Expr{n.Value}
	case *ast.GoStmt:
		leaving = n.Call.Args
	case *ast.ReturnStmt:
		for _, result := range n.Results {
			if isTx(s.info.TypeOf(result)) {
				leaving = append(leaving, result)
			}
		}
	case *ast.CallExpr:
		if f := s.callee(n); f.ours && oneOf(f.name, "Set Put Send TrySend") && len(n.Args) > 1 {
			leaving = n.Args[1:]
		}
	}
	for _, e := range leaving {
		if s.holdsTx(e) {
			s.report(e.Pos(), "the Tx escapes from its body: pass it as an argument to what needs it, and keep only values")
		}
	}
}

func (s scope) holdsTx(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return isTx(s.info.TypeOf(e))
	case *ast.UnaryExpr:
		return s.holdsTx(e.X)
	case *ast.KeyValueExpr:
		return s.holdsTx(e.Value)
	case *ast.CompositeLit:
		return slices.ContainsFunc(e.Elts, s.holdsTx)
	case *ast.CallExpr:
		return s.callee(e).String() == "append" && slices.ContainsFunc(e.Args, s.holdsTx)
	case *ast.FuncLit:
		for n := range ast.Preorder(e) {
			if name, ok := n.(*ast.Ident); ok {
				if v, ok := s.info.Uses[name].(*types.Var); ok && !v.IsField() && isTx(v.Type()) && !within(e, v) {
					return true
				}
			}
		}
	}
	return false
}
