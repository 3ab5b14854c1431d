// An effect that does not go through the Tx is repeated by a rerun and kept by a rollback.

package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

const useMailbox = "%s in a transaction is not rolled back: use a mailbox.Mailbox, or move it to tx.AfterCommit"

// inputOutput lists functions by package, and methods by type, that reach outside the process.
// It is a list of names because these packages also hold pure functions.
var inputOutput = map[string]string{
	"":                        "print println",
	"fmt":                     "Print Printf Println Scan Scanf Scanln",
	"log":                     logging,
	"log.Logger":              logging,
	"log/slog":                logging,
	"log/slog.Logger":         logging,
	"os":                      files + " CreateTemp MkdirTemp ReadDir Truncate Chdir Setenv Unsetenv",
	"os.Root":                 files,
	"os.File":                 "Read ReadAt ReadFrom ReadDir Write WriteAt WriteString WriteTo Seek Sync Truncate Close",
	"os/exec.Cmd":             "Run Start Wait Output CombinedOutput",
	"net":                     "Dial DialTimeout Listen ListenPacket LookupHost LookupIP",
	"net.Dialer":              "Dial DialContext",
	"net.Conn":                "Read Write Close",
	"net.conn":                "Read Write Close",
	"net/http":                "Get Head Post PostForm Error Redirect NotFound ServeFile ServeContent",
	"net/http.Client":         "Do Get Head Post PostForm",
	"net/http.ResponseWriter": "Write WriteHeader",
}

const (
	logging = "Print Printf Println Debug Info Warn Error DebugContext InfoContext WarnContext ErrorContext Log LogAttrs"
	files   = "Open OpenFile Create ReadFile WriteFile Remove RemoveAll Rename Mkdir MkdirAll Stat Lstat Chmod Link Symlink"
	writers = "fmt.Fprint fmt.Fprintf fmt.Fprintln io.WriteString io.Copy io.CopyN"
	locks   = "sync.Mutex.Lock sync.Mutex.TryLock sync.RWMutex.Lock sync.RWMutex.RLock sync.RWMutex.TryLock " +
		"sync.RWMutex.TryRLock sync.Locker.Lock"
)

func (s scope) checkEffect(n ast.Node) {
	if s.selected != nil && s.selected.Pos() <= n.Pos() && n.End() <= s.selected.End() {
		return
	}
	switch n := n.(type) {
	case *ast.GoStmt:
		s.reportGo(n)
	case *ast.SendStmt:
		s.report(n.Pos(), useMailbox, "a channel send")
	case *ast.UnaryExpr:
		if n.Op == token.ARROW {
			s.report(n.Pos(), useMailbox, "a channel receive")
		}
	case *ast.RangeStmt:
		if is[*types.Chan](s.checker, n.X) {
			s.report(n.Pos(), useMailbox, "a range over a channel")
		}
	case *ast.SelectStmt:
		if !s.pollsContext(n) {
			s.report(n.Pos(), "a select in a transaction is not rolled back: use mailbox.Select or tx.OrElse")
		}
	case *ast.CallExpr:
		s.checkCall(n)
	}
}

func (s scope) reportGo(n ast.Node) {
	s.report(n.Pos(), "a goroutine is started by every attempt of a transaction: start it in tx.AfterCommit")
}

// pollsContext reports whether n only asks, without waiting, whether a context has ended.
func (s scope) pollsContext(n *ast.SelectStmt) bool {
	polls := false
	for _, clause := range n.Body.List {
		comm := clause.(*ast.CommClause).Comm
		if comm == nil {
			polls = true
		} else if !slices.ContainsFunc(slices.Collect(ast.Preorder(comm)), func(n ast.Node) bool {
			call, ok := n.(*ast.CallExpr)
			return ok && s.callee(call).String() == "context.Context.Done"
		}) {
			return false
		}
	}
	return polls
}

func (s scope) checkCall(call *ast.CallExpr) {
	f := s.callee(call)
	name := f.String()
	switch {
	case name == "close":
		s.report(call.Pos(), useMailbox, "closing a channel")
	case roleOfArguments[name] == detached:
		s.reportGo(call)
	case oneOf(name, locks) && !s.undoes:
		s.report(call.Pos(), "%s in a transaction guards changes that are not rolled back: keep the data in a tl2.Var, or use boost.Locks with boost.OnUndo", name)
	case oneOf(name, "time.Sleep sync.WaitGroup.Wait sync.Cond.Wait"):
		s.report(call.Pos(), "%s holds up the transaction and all that wait for it: wait with tx.Retry or mailbox.After", name)
	case oneOf(name, "sync.WaitGroup.Add sync.WaitGroup.Done"):
		s.report(call.Pos(), "%s is repeated by every attempt of a transaction: move it to tx.AfterCommit", name)
	case f.pkg == "database/sql" && oneOf(f.recv, "DB Tx Conn") &&
		oneOf(strings.TrimSuffix(f.name, "Context"), "Exec Query QueryRow Prepare Begin BeginTx Commit"):
		s.report(call.Pos(), "%s is not part of the transaction: use sqltx.DB.In(tx)", name)
	case oneOf(f.name, inputOutput[strings.TrimSuffix(f.pkg+"."+f.recv, ".")]),
		oneOf(name, writers) && !s.isMemory(call.Args[0]):
		s.report(call.Pos(), "%s is I/O, which every attempt of a transaction repeats: do it before the transaction, or in tx.AfterCommit", name)
	}
}

// isMemory reports whether a writer only collects bytes.
func (s scope) isMemory(writer ast.Expr) bool {
	path, name := typeName(s.info.TypeOf(writer))
	return path == "hash" || oneOf(path+"."+name, "bytes.Buffer strings.Builder hash/maphash.Hash")
}
