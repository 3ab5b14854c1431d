// The walk is in source order. A literal with no role of its own runs as part of the
// function around it, as a callback or a deferred call does.

package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// scope is the function that the walk is in.
type scope struct {
	*checker
	role     role
	function ast.Node // what is declared outside it outlives one run of it
	undoes   bool     // it registers an inverse, so it changes plain memory on purpose
	selected ast.Stmt // the operation of the enclosing select case, reported with the select
}

// Visit checks one node and returns the scope of its children.
func (s scope) Visit(n ast.Node) ast.Visitor {
	switch n := n.(type) {
	case nil:
		return nil
	case *ast.FuncDecl:
		return s.enter(n, n.Type)
	case *ast.FuncLit:
		return s.enter(n, n.Type)
	case *ast.CommClause:
		s.selected = n.Comm
	case *ast.Ident:
		s.checkLateUse(n)
	case *ast.CallExpr:
		s.checkSeparate(n)
	}
	if s.role == body || s.role == view {
		s.checkEscape(n)
	}
	if s.role == body {
		s.checkEffect(n)
		s.checkInPlace(n)
		s.checkCaptured(n)
	}
	// An assignment's operands are read before it binds its names.
	switch n := n.(type) {
	case *ast.AssignStmt:
		for _, e := range slices.Concat(n.Lhs, n.Rhs) {
			ast.Walk(s, e)
		}
		if n.Tok == token.ASSIGN || n.Tok == token.DEFINE {
			s.bind(n.Lhs, n.Rhs)
		}
		return nil
	case *ast.ValueSpec:
		names := make([]ast.Expr, len(n.Names))
		for i, name := range n.Names {
			names[i] = name
		}
		s.bind(names, n.Values)
	case *ast.RangeStmt:
		s.bind([]ast.Expr{n.Value}, []ast.Expr{n.X})
	}
	return s
}

func (s scope) enter(function ast.Node, signature *ast.FuncType) scope {
	r, known := s.roles[function]
	if !known {
		takesTx := slices.ContainsFunc(signature.Params.List, func(f *ast.Field) bool { return isTx(s.info.TypeOf(f.Type)) })
		// A nested scope runs again only when the body around it does.
		if !takesTx || s.role == body || s.role == view {
			return s
		}
		r = body
	}
	inner := scope{checker: s.checker, role: r, function: function}
	for n := range ast.Preorder(function) {
		if call, ok := n.(*ast.CallExpr); ok && oneOf(s.callee(call).String(), "tl2/boost.OnUndo tl2.Tx.BeforeAbort") {
			inner.undoes = true
		}
	}
	return inner
}

// outlives reports whether target is still there when the body runs again.
func (s scope) outlives(target ast.Expr) bool {
	v := s.variable(target)
	if v == nil || v.Name() == "_" {
		return false
	}
	if v.Kind() == types.RecvVar && within(s.function, v) {
		_, pointer := v.Type().(*types.Pointer)
		return pointer
	}
	return !within(s.function, v)
}
