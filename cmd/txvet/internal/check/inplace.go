// Only a variable's value is transactional, not the elements that it points to.
// Aliases are tracked in source order, so a copy made in one branch counts for all.

package check

import (
	"go/ast"
	"go/types"
)

const (
	readers = "tl2.Var.Get tl2/boost.EagerVar.Get tl2/boost.Map.Get tl2/boost.HashMap.Get tl2/cop.Tree.Get"
	// mutators change their first argument.
	mutators = "delete clear copy maps.Copy maps.DeleteFunc maps.Insert slices.Sort slices.SortFunc slices.SortStableFunc " +
		"slices.Reverse slices.Delete slices.DeleteFunc slices.Insert slices.Replace slices.Compact slices.CompactFunc " +
		"sort.Slice sort.SliceStable sort.Ints sort.Strings sort.Float64s"
)

// bind records which names an assignment makes aliases of a variable's value.
func (c *checker) bind(names, values []ast.Expr) {
	for i, value := range values {
		v := c.variable(names[i])
		if _, whole := names[i].(*ast.Ident); v != nil && (whole || !c.isShared(value) && c.isCopy(value)) {
			c.shared[v] = c.isShared(value)
		}
	}
}

// isCopy reports whether e is a new slice or map, which ends the aliasing of a struct's field.
func (c *checker) isCopy(e ast.Expr) bool { return is[*types.Slice](c, e) || is[*types.Map](c, e) }

func (c *checker) isShared(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return c.shared[c.info.ObjectOf(e)]
	case *ast.SelectorExpr:
		return c.isShared(e.X)
	case *ast.IndexExpr:
		return c.isShared(e.X)
	case *ast.SliceExpr:
		return !is[*types.Array](c, e.X) && c.isShared(e.X)
	case *ast.CallExpr:
		return oneOf(c.callee(e).String(), readers)
	}
	return false
}

// isSharedElement reports whether assigning to e writes into a variable's slice or map.
func (c *checker) isSharedElement(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.SelectorExpr:
		return c.isSharedElement(e.X)
	case *ast.IndexExpr:
		if is[*types.Array](c, e.X) {
			return c.isSharedElement(e.X)
		}
		return c.isShared(e.X)
	}
	return false
}

func (s scope) checkInPlace(n ast.Node) {
	const message = "a slice or map read from a variable is changed in place: change a slices.Clone or maps.Clone of it, and store that"
	for _, target := range targets(n) {
		if s.isSharedElement(target) {
			s.report(target.Pos(), message)
		}
	}
	call, ok := n.(*ast.CallExpr)
	if !ok || len(call.Args) == 0 || !s.isShared(call.Args[0]) {
		return
	}
	name := s.callee(call).String()
	if oneOf(name, mutators) {
		s.report(call.Pos(), message)
	}
	if slice, ok := call.Args[0].(*ast.SliceExpr); name == "append" && (!ok || !slice.Slice3) {
		s.report(call.Pos(), "append can write into the array of a slice read from a variable: write append(slices.Clip(s), ...)")
	}
}

// targets returns what a statement assigns to.
func targets(n ast.Node) []ast.Expr {
	switch n := n.(type) {
	case *ast.AssignStmt:
		return n.Lhs
	case *ast.IncDecStmt:
		return []ast.Expr{n.X}
	}
	return nil
}
