package tl2_test

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestNoAttemptSeesHalfATransfer(t *testing.T) {
	var accounts [8]tl2.Var[int]
	var torn atomic.Int64
	ctx := testkit.Context(t)
	errs := testkit.All(6, func(id int) (err error) {
		random := rand.New(rand.NewPCG(1, uint64(id)))
		for i := 0; i < 1000 && err == nil; i++ {
			from, to, yield := &accounts[random.IntN(8)], &accounts[random.IntN(8)], random.IntN(32)
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				sum := 0
				for at := range accounts {
					if sum += accounts[at].Get(tx); at == yield {
						runtime.Gosched()
					}
				}
				if sum != 0 {
					torn.Add(1)
				}
				from.Set(tx, from.Get(tx)-1)
				to.Set(tx, to.Get(tx)+1)
				return nil
			})
		}
		return err
	})
	require.NoError(t, errors.Join(errs...))
	assert.Zero(t, torn.Load())
}

func TestNewerVersionExtendsTheSnapshotUnlessAReadIsStale(t *testing.T) {
	for stale, want := range map[bool][][2]int{false: {{0, 1}}, true: {{1, 1}}} {
		var a, b tl2.Var[int]
		var seen [][2]int
		change := sync.OnceFunc(func() {
			if stale {
				a.Store(1)
			}
			b.Store(1)
		})
		require.NoError(t, run(t, func(tx *tl2.Tx) error {
			first := a.Get(tx)
			change()
			seen = append(seen, [2]int{first, b.Get(tx)})
			return nil
		}))
		assert.Equal(t, want, seen)
	}
}

func TestWriteSkewIsRefused(t *testing.T) {
	var vars [2]tl2.Var[int]
	var read sync.WaitGroup
	read.Add(2)
	errs := testkit.All(2, func(i int) error {
		meet := sync.OnceFunc(func() { read.Done(); read.Wait() })
		return run(t, func(tx *tl2.Tx) error {
			other := vars[1-i].Get(tx)
			meet()
			vars[i].Set(tx, 1-other)
			return nil
		})
	})
	require.NoError(t, errors.Join(errs...))
	assert.Equal(t, 1, vars[0].Load()+vars[1].Load())
}
