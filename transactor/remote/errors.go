package remote

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

var (
	// ErrUnavailable is wrapped by the error for a node that has not answered for a whole
	// lease, has lost a name, or has as many branches as it allows. Nothing was committed.
	ErrUnavailable = errors.New("remote: unavailable")
	// ErrClosed is returned by a use of a node after [Node.Close].
	ErrClosed = errors.New("remote: the node is closed")
)

const (
	errNilNode   stm.Misuse = "remote: the node is nil, or was not made by Connect or Join"
	errTwoNodes  stm.Misuse = "remote: one transaction cannot call out through two nodes"
	errTentative stm.Misuse = "remote: a handler called from another node cannot depend on a tentative message: " +
		"use Call in place of Request, and receive only what is committed"
)

// ownErrors keep errors.Is across the network without being registered.
var ownErrors = []error{
	ErrUnavailable, transactor.ErrStopped, transactor.ErrNotFound, cluster.ErrConflict, mailbox.ErrClosed, mailbox.ErrFull,
	boost.ErrClosed, boost.ErrReleased, errors.ErrUnsupported, context.Canceled, context.DeadlineExceeded,
}

// fault is an error from another node. A sentinel is known by its text.
type fault struct {
	Text      string   `json:"text"`
	Sentinels []string `json:"is,omitempty"`
}

func (f *fault) Error() string { return f.Text }

func (f *fault) Is(target error) bool { return slices.Contains(f.Sentinels, target.Error()) }

// faultOf returns nil for nil.
func (n *Node) faultOf(err error) *fault {
	const longest = 4 << 10
	if err == nil {
		return nil
	}
	f := &fault{Text: err.Error()}
	if len(f.Text) > longest {
		f.Text = strings.ToValidUTF8(f.Text[:longest], "") + "…"
	}
	if passing, ok := errors.AsType[*fault](err); ok {
		f.Sentinels = slices.Clone(passing.Sentinels)
	}
	for _, sentinel := range n.sentinels {
		if errors.Is(err, sentinel) && !f.Is(sentinel) {
			f.Sentinels = append(f.Sentinels, sentinel.Error())
		}
	}
	return f
}
