package layout

import (
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/tools/go/packages"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const module = "github.com/transactors/transactors/"

// rows is the table in docs/architecture.md. A package may import from its own row and those above.
var rows = []string{
	"internal/perturb internal/race internal/park internal/observe internal/workers",
	"internal/stm tl2",
	"internal/locks internal/keys tl2/boost",
	"internal/oblivious tl2/cop",
	"internal/vfs internal/pager tl2/durable",
	"tl2/durable/cobtree",
	"tl2/sqltx",
	"internal/depend cluster",
	"internal/cells mailbox",
	"transactor",
	"internal/rounds barrier rendezvous",
	"transactor/services transactor/diagnose",
	"transactor/otelmetrics transactor/protoactor",
	"transactor/remote transactor/remote/embedded",
}

// adapterRows is how many of the last rows may import other modules.
const adapterRows = 2

func rowOf(path string) int {
	return slices.IndexFunc(rows, func(row string) bool {
		return slices.Contains(strings.Fields(row), strings.TrimPrefix(path, module))
	})
}

var load = sync.OnceValues(func() ([]*packages.Package, error) {
	mode := packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedTypes
	return packages.Load(&packages.Config{Mode: mode, Dir: "../.."},
		"./tl2/...", "./cluster/...", "./mailbox/...", "./transactor/...", "./barrier/...", "./rendezvous/...", "./internal/...")
})

func library(t *testing.T) []*packages.Package {
	all, err := load()
	require.NoError(t, err)
	require.Zero(t, packages.PrintErrors(all))
	all = slices.DeleteFunc(slices.Clone(all), func(p *packages.Package) bool {
		return strings.Contains(p.PkgPath, "/testkit") || strings.HasSuffix(p.PkgPath, "/faultfs")
	})
	require.Len(t, all, len(strings.Fields(strings.Join(rows, " "))), "each package has a row")
	return all
}

func public(t *testing.T) []*packages.Package {
	return slices.DeleteFunc(library(t), func(p *packages.Package) bool { return strings.Contains(p.PkgPath, "/internal/") })
}

func TestImportsFollowTheRowsAndOnlyAdaptersLeaveTheStandardLibrary(t *testing.T) {
	for _, p := range library(t) {
		row := rowOf(p.PkgPath)
		for path := range p.Imports {
			if host, _, _ := strings.Cut(path, "/"); strings.HasPrefix(path, module) {
				assert.True(t, 0 <= rowOf(path) && rowOf(path) <= row, "%s imports %s", p.PkgPath, path)
			} else if strings.Contains(host, ".") {
				assert.GreaterOrEqual(t, row, len(rows)-adapterRows, "%s imports %s", p.PkgPath, path)
			}
		}
	}
}

// A type defined as an internal one keeps its fields, and the methods of those that are embedded.
func TestNoInternalFieldOrMethodIsExportedThroughAPublicType(t *testing.T) {
	for _, p := range public(t) {
		for _, name := range p.Types.Scope().Names() {
			declared, ok := p.Types.Scope().Lookup(name).(*types.TypeName)
			if !ok || !declared.Exported() {
				continue
			}
			members := fieldsOf(declared.Type(), map[types.Type]bool{})
			for method := range types.NewMethodSet(types.NewPointer(declared.Type())).Methods() {
				members = append(members, method.Obj())
			}
			for _, member := range members {
				assert.False(t, member.Exported() && strings.Contains(member.Pkg().Path(), "/internal/"), "%s.%s.%s", p.Name, name, member.Name())
			}
		}
	}
}

func fieldsOf(t types.Type, seen map[types.Type]bool) (fields []types.Object) {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if s, ok := t.Underlying().(*types.Struct); ok && !seen[t] {
		seen[t] = true
		for field := range s.Fields() {
			if fields = append(fields, field); field.Embedded() {
				fields = append(fields, fieldsOf(field.Type(), seen)...)
			}
		}
	}
	return fields
}

func TestEveryPublicPackageHasAnOverviewAndAnExampleThatRuns(t *testing.T) {
	for _, p := range public(t) {
		files, err := filepath.Glob(filepath.Join(p.Dir, "*.go"))
		require.NoError(t, err)
		var source []byte
		for _, file := range files {
			content, err := os.ReadFile(file)
			require.NoError(t, err)
			source = append(source, content...)
		}
		for _, want := range []string{`(?m)^// Package ` + p.Name + ` `, `(?ms)^func Example.*?// Output:`} {
			assert.True(t, regexp.MustCompile(want).Match(source), "%s lacks %s", p.PkgPath, want)
		}
	}
}
