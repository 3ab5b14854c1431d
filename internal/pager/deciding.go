package pager

import (
	"context"
	"sync"

	"github.com/transactors/transactors/internal/stm"
)

// A commit has its place in the serial order once it has validated the variables that
// it read, but its pages appear only when its record is in the log. In between, another
// may overwrite one of those variables, and so come after it. A snapshot taken then
// would have the later commit and not the earlier, so it waits for the pages.

// deciding has, by the store's rank, a channel that is closed when such a commit gives
// up the write lock. It is the process's and not the opening's, as the variables are.
var deciding sync.Map

// announce needs the write lock. It waits only for a store that was copied by hand,
// and so has the same rank.
func (t *Txn) announce(ctx context.Context) error {
	decided := make(chan struct{})
	for {
		other, busy := deciding.LoadOrStore(t.store.rank, decided)
		if !busy {
			t.decided = decided
			return nil
		}
		done, _ := other.(chan struct{})
		if err := stm.AwaitCommit(ctx, done); err != nil {
			return err
		}
	}
}

func (t *Txn) withdraw() {
	if t.decided != nil {
		deciding.Delete(t.store.rank)
		close(t.decided)
		t.decided = nil
	}
}

// awaitDeciding waits for one commit at most. A later one validates after the caller
// has read the clock, so whoever overwrites its reads is past the caller's snapshot.
func (t *Txn) awaitDeciding() error {
	other, busy := deciding.Load(t.store.rank)
	if !busy {
		return nil
	}
	done, _ := other.(chan struct{})
	return stm.AwaitCommit(t.tx.Context(), done)
}
