// Package durable provides a store whose contents survive a crash, and change in the
// same transactions as variables and messages.
//
// A [Store] is a directory that any number of processes on one machine can have open.
// It holds named regions of bytes, and the ordered maps of package cobtree. Use them
// inside [tl2.Atomically]: when that returns nil the change is on the disk, and the
// store and the variables have changed together. Two transactions conflict if one
// writes a 4 KiB page that the other has read.
//
// It works on Linux and macOS, on a local file system.
package durable

import (
	"context"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

var (
	// ErrClosed is returned by a use of a store after [Store.Close].
	ErrClosed = pager.ErrClosed
	// ErrDamaged is wrapped by an error that names a file, and the place in it that is
	// not as the store left it. A transaction that meets damage cannot commit.
	ErrDamaged = pager.ErrDamaged
	// ErrReadOnly is returned by a write inside [Store.View].
	ErrReadOnly = pager.ErrReadOnly
)

// Store is an open store. Any number of goroutines can use it.
type Store pager.Store

// Option configures a store.
type Option struct{ apply func(*pager.Options) }

// WithoutSync makes commits return before they are on the disk. They survive the death
// of the process. A power cut may lose the latest, but leaves the store whole.
func WithoutSync() Option { return Option{func(o *pager.Options) { o.NoSync = true }} }

// Open opens the store in dir. It makes one if there is none, and recovers one that
// was not closed.
func Open(dir string, opts ...Option) (*Store, error) {
	var options pager.Options
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&options)
		}
	}
	s, err := pager.Open(dir, options)
	return (*Store)(s), err
}

func (s *Store) pager() *pager.Store { return (*pager.Store)(s) }

// View runs body once, on a snapshot that has every commit that had returned when View
// was called. It never conflicts, and delays no writer; but the log cannot be trimmed
// past the snapshot until it ends. Touching a variable or a mailbox in body panics.
func (s *Store) View(ctx context.Context, body func(*tl2.Tx) error) error {
	if body == nil {
		return stm.ErrNilBody
	}
	return s.pager().View(ctx, func(tx *stm.Tx) error { return body((*tl2.Tx)(tx)) })
}

// Backup copies a snapshot to a new store in dir, which must not exist. Others can
// write meanwhile. The copy appears whole or not at all.
func (s *Store) Backup(ctx context.Context, dir string) error { return s.pager().Backup(ctx, dir) }

// Close ends this use of the store. The last process to close it moves the log into
// the data file. Open transactions can no longer write, and the files stay open until
// they end. Closing twice does nothing.
func (s *Store) Close() error { return s.pager().Close() }
