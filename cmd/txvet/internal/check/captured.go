// Assigning to a captured variable is how a body returns a result: the last attempt wins.
// Building on its old value is the mistake, unless the attempt has first reset it.

package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

func (s scope) checkCaptured(n ast.Node) {
	for i, target := range targets(n) {
		if !s.undoes && s.outlives(target) && s.accumulates(n, i) && !s.isReset(target) {
			s.report(target.Pos(), "%s outlives the attempt, so a rerun changes it again: build the result in a local variable and assign it, or use a tl2.Var",
				types.ExprString(target))
		}
	}
}

// accumulates reports whether statement n builds its i-th target from that target's old value.
func (c *checker) accumulates(n ast.Node, i int) bool {
	assign, ok := n.(*ast.AssignStmt)
	if !ok || assign.Tok != token.ASSIGN && assign.Tok != token.DEFINE {
		return true
	}
	return len(assign.Lhs) == len(assign.Rhs) && c.buildsOn(assign.Rhs[i], types.ExprString(assign.Lhs[i]))
}

func (c *checker) buildsOn(value ast.Expr, target string) bool {
	switch value := ast.Unparen(value).(type) {
	case *ast.BinaryExpr:
		return c.buildsOn(value.X, target) || c.buildsOn(value.Y, target)
	case *ast.CallExpr:
		return c.callee(value).String() == "append" && c.buildsOn(value.Args[0], target)
	default:
		return types.ExprString(value) == target
	}
}

// isReset reports whether an earlier statement, in a block around target, gives it a fresh value.
func (s scope) isReset(target ast.Expr) bool {
	resets := func(statement ast.Stmt) bool {
		if statement.End() > target.Pos() {
			return false
		}
		covers := func(e ast.Expr) bool {
			whole, part := types.ExprString(e), types.ExprString(target)
			return s.variable(e) == s.variable(target) &&
				(part == whole || strings.HasPrefix(part, whole+".") || strings.HasPrefix(part, whole+"["))
		}
		if e, ok := statement.(*ast.ExprStmt); ok {
			call, ok := e.X.(*ast.CallExpr)
			return ok && s.callee(call).String() == "clear" && covers(call.Args[0])
		}
		for i, e := range targets(statement) {
			if covers(e) && !s.accumulates(statement, i) {
				return true
			}
		}
		return false
	}
	for n := range ast.Preorder(s.function) {
		if block, ok := n.(*ast.BlockStmt); ok && target.Pos() < block.End() && slices.ContainsFunc(block.List, resets) {
			return true
		}
	}
	return false
}
