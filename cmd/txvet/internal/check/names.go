// Functions and types are recognised by their package's path, never by how the source spells them.

package check

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

const module = "github.com/transactors/transactors/"

// callee names the function of a call. The library's packages go by their path within the module.
type callee struct {
	pkg, recv, name string
	ours            bool
}

// String is the key of this package's tables, such as "tl2.Var.Load" or "os.Open".
func (f callee) String() string {
	if f.recv == "" {
		return strings.TrimPrefix(f.pkg+"."+f.name, ".")
	}
	return f.pkg + "." + f.recv + "." + f.name
}

func (c *checker) callee(call *ast.CallExpr) (f callee) {
	object := typeutil.Callee(c.info, call)
	switch object := object.(type) {
	case *types.Builtin:
		f.name = object.Name()
	case *types.Func:
		if object.Pkg() == nil {
			return f
		}
		f.name = object.Name()
		f.pkg, f.ours = strings.CutPrefix(object.Pkg().Path(), module)
		if recv := object.Signature().Recv(); recv != nil {
			_, f.recv = typeName(recv.Type())
		}
	}
	return f
}

// typeName names t, or what t points to.
func typeName(t types.Type) (path, name string) {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok && named.Obj().Pkg() != nil {
		return named.Obj().Pkg().Path(), named.Obj().Name()
	}
	return "", ""
}

func isTx(t types.Type) bool {
	path, name := typeName(t)
	return path == module+"tl2" && name == "Tx"
}

// is reports whether the underlying type of e is a T.
func is[T types.Type](c *checker, e ast.Expr) bool {
	t := c.info.TypeOf(e)
	if t == nil {
		return false
	}
	_, ok := t.Underlying().(T)
	return ok
}

func oneOf(word, words string) bool { return slices.Contains(strings.Fields(words), word) }

func within(pos ast.Node, object types.Object) bool {
	return pos.Pos() <= object.Pos() && object.Pos() < pos.End()
}

// variable returns the variable that e is, or is a part of.
func (c *checker) variable(e ast.Expr) *types.Var {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		v, _ := c.info.ObjectOf(e).(*types.Var)
		return v
	case *ast.SelectorExpr:
		if c.info.Selections[e] == nil {
			return c.variable(e.Sel)
		}
		return c.variable(e.X)
	case *ast.IndexExpr:
		return c.variable(e.X)
	case *ast.StarExpr:
		return c.variable(e.X)
	}
	return nil
}
