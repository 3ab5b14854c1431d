// A call that is a transaction of its own is not rolled back with the body around it,
// and under the commit's locks it can wait for that very commit.

package check

import (
	"go/ast"
	"strings"
)

// joining gives, for each call that is its own transaction, what joins the current one.
var joining = map[string]string{
	"Atomically": "tx.Nested",
	"Compute":    "tx.Nested",
	"Ask":        "Call(tx, request)",
	"Post":       "Send(tx, message)",
	"TryPost":    "TrySend(tx, message)",
	"Take":       "Receive(tx)",
	"Load":       "Get(tx)",
	"Store":      "Set(tx, value)",
}

func (f callee) isSeparate() bool {
	switch f.name {
	case "Atomically", "Compute", "Load", "Store":
		return f.ours && f.pkg == "tl2"
	case "Ask", "Post", "TryPost":
		return f.ours && (f.pkg == "mailbox" || strings.HasPrefix(f.pkg, "transactor"))
	}
	return f.String() == "mailbox.Mailbox.Take"
}

func (s scope) checkSeparate(call *ast.CallExpr) {
	f := s.callee(call)
	if !f.isSeparate() {
		return
	}
	switch s.role {
	case body:
		s.report(call.Pos(), "%s inside a transaction is separate from it, and is not rolled back: use %s", f.name, joining[f.name])
	case locked:
		s.report(call.Pos(), "%s under the commit's locks can deadlock: use %s in the body, or move it to tx.AfterCommit", f.name, joining[f.name])
	}
}
