package boost

import (
	"sync"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Pool keeps values for reuse. It never waits, and conflicts with nothing. What a
// rolled-back transaction did to a value is not undone.
type Pool[T any] struct {
	create func() T

	// mu guards free. Rank: leaf.
	mu   sync.Mutex
	free []T
}

// NewPool returns an empty pool, which calls create when it has no value to give.
func NewPool[T any](create func() T) *Pool[T] {
	if create == nil {
		panic(errNilFunc)
	}
	return &Pool[T]{create: create}
}

// Get takes a value, which goes back if the transaction or scope is rolled back.
func (p *Pool[T]) Get(tx *tl2.Tx) T {
	engine := (*stm.Tx)(tx)
	if engine.Check(); p.create == nil {
		panic(errUnmade)
	}
	value, ok := p.pop()
	if !ok {
		value = p.create()
	}
	engine.OnUndo(func() { p.push(value) })
	engine.Extend() // or the snapshot could still show the value in use
	return value
}

// Put gives value back when the transaction commits.
func (p *Pool[T]) Put(tx *tl2.Tx, value T) {
	(*stm.Tx)(tx).Check()
	locks.OnCommit((*stm.Tx)(tx), func() { p.push(value) })
}

func (p *Pool[T]) push(value T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, value)
}

func (p *Pool[T]) pop() (value T, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.free) - 1
	if last < 0 {
		return value, false
	}
	value = p.free[last]
	p.free = stm.Truncate(p.free, last)
	return value, true
}
