package boost

import (
	"errors"
	"sync"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// ErrReleased is returned by a use of a [RefCount] whose references are all released.
var ErrReleased = errors.New("boost: every reference has been released")

// RefCount counts references to something that must be freed. Retaining counts at
// once and releasing only on commit, so nothing is freed that an open transaction
// may still use. Neither conflicts with anything.
type RefCount struct {
	free func()

	// mu guards the rest. Rank: leaf.
	mu        sync.Mutex
	count     int
	releasing int // by open transactions
}

// NewRefCount returns a count of one reference. free is called once, when there are
// none: after the last release commits, or the last retain is rolled back. It must
// not use that transaction.
func NewRefCount(free func()) *RefCount {
	if free == nil {
		panic(errNilFunc)
	}
	return &RefCount{free: free, count: 1}
}

// Retain adds a reference, unless free has been called.
func (r *RefCount) Retain(tx *tl2.Tx) error {
	engine := (*stm.Tx)(tx)
	if err := engine.Usable(); err != nil {
		return err
	}
	if !r.change(1, 0) {
		return ErrReleased
	}
	engine.OnUndo(func() { r.change(-1, 0) })
	return nil
}

// Release drops a reference when the transaction commits.
func (r *RefCount) Release(tx *tl2.Tx) error {
	return tx.Nested(func(tx *tl2.Tx) error {
		tx.AfterCommit(func() { r.change(-1, -1) })
		if !r.change(0, 1) {
			return ErrReleased
		}
		(*stm.Tx)(tx).OnUndo(func() { r.change(0, -1) })
		return nil
	})
}

// change reports false, and does nothing, if there is no reference to do it with.
func (r *RefCount) change(count, releasing int) bool {
	r.mu.Lock()
	ok := r.count > 0 && (releasing <= 0 || r.releasing < r.count)
	if ok {
		r.count, r.releasing = r.count+count, r.releasing+releasing
	}
	last := ok && r.count == 0
	r.mu.Unlock()
	if last {
		r.free()
	}
	return ok
}
