package cobtree

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func anyKey(r *rand.Rand) string {
	switch r.IntN(4) {
	case 0: // empty, prefixes of each other, and zeros like an index's padding
		return strings.Repeat("\x00", r.IntN(11)) + []string{"", "\x01", "\xff"}[r.IntN(3)]
	case 1:
		return strings.Repeat("\xff", MaxKeySize-r.IntN(200))
	case 2:
		return numbered(r.IntN(500))
	}
	return longKey(r.IntN(2000))
}

func anyValue(r *rand.Rand, key string) string {
	sizes := []int{0, r.IntN(20), r.IntN(1000), maxInline - len(key) + r.IntN(2), 3*blockData - 1 + r.IntN(3), r.IntN(6000)}
	return text(r.IntN(1000), sizes[r.IntN(len(sizes))])
}

func (f *fixture) mutate(tx *tl2.Tx, r *rand.Rand, steps, putsInTen int) {
	for range steps {
		key := anyKey(r)
		if f.get(tx, key); r.IntN(10) < putsInTen {
			f.put(tx, key, anyValue(r, key))
		} else {
			f.delete(tx, key)
		}
	}
}

func TestRandomOperationsMatchAModelThroughScopesAndReopening(t *testing.T) {
	f, r := newFixture(t), seeded(1)
	for _, putsInTen := range []int{9, 1, 7} {
		for range 8 {
			f.commit(func(tx *tl2.Tx) {
				f.mutate(tx, r, 150, putsInTen)
				before, outcome := maps.Clone(f.model), []error{nil, errAbort}[r.IntN(2)]
				require.Equal(t, outcome, tx.Nested(func(tx *tl2.Tx) error {
					f.mutate(tx, r, 150, putsInTen)
					return outcome
				}))
				if outcome != nil {
					f.model = before
				}
				f.compare(tx, []byte(anyKey(r)), []byte(anyKey(r)))
				require.NoError(t, f.Check(tx))
			})
		}
		f.reopen()
		f.verify()
	}
	require.Greater(t, f.shape().arraysMade, 1)
}

func TestTheLargestEntriesFitAndLargerAreRefused(t *testing.T) {
	f := newFixture(t)
	f.commit(func(tx *tl2.Tx) {
		f.put(tx, "", "")
		f.put(tx, longKey(0), text(1, MaxValueSize))
		tooLong := make([]byte, MaxKeySize+1)
		require.ErrorIs(t, f.Put(tx, tooLong, nil), ErrTooLarge)
		require.ErrorIs(t, f.Put(tx, nil, make([]byte, MaxValueSize+1)), ErrTooLarge)
		_, _, err := f.Get(tx, tooLong)
		require.ErrorIs(t, err, ErrTooLarge)
		_, err = f.Delete(tx, tooLong)
		require.ErrorIs(t, err, ErrTooLarge)
		f.compare(tx, tooLong, nil)
		f.compare(tx, nil, []byte{})
	})
	f.reopen()
	f.commit(func(tx *tl2.Tx) { f.get(tx, ""); f.get(tx, longKey(0)) })
}

func TestMisuseIsAnError(t *testing.T) {
	f := newFixture(t)
	f.commit(func(tx *tl2.Tx) {
		require.ErrorContains(t, (*Tree)(nil).Put(tx, nil, nil), "not made by Open")
		require.ErrorContains(t, f.Range(tx, nil, nil, nil), "nil")
	})
	require.Error(t, f.Put(nil, nil, nil))
	require.ErrorIs(t, f.db.View(t.Context(), func(tx *tl2.Tx) error { return f.Put(tx, nil, nil) }), durable.ErrReadOnly)
}

func TestARangeSeesChangesAheadOfItAndVisitsEachKeyOnce(t *testing.T) {
	const n = 900
	for _, step := range []int{1, -1} {
		f := newFixture(t)
		f.fill(n, 1000)
		scan, first := f.Range, 0
		if step < 0 {
			scan, first = f.RangeBackward, n-1
		}
		f.commit(func(tx *tl2.Tx) {
			next := first
			require.NoError(t, scan(tx, nil, nil, func(key, value []byte) bool {
				require.Equal(t, numbered(next), string(key))
				want := f.model[string(key)]
				f.delete(tx, string(key))
				f.delete(tx, numbered(next+step))
				f.put(tx, numbered(next-step)+"+", "behind")
				if next += 2 * step; next >= 0 && next < n {
					f.put(tx, numbered(next), text(next, 2000))
				}
				require.Equal(t, want, string(value), "a change reached what yield was given")
				return next >= 0 && next < n
			}))
			require.Equal(t, first+n*step, next)
		})
	}
}

func TestLoadCommitsAllBeforeABadEntry(t *testing.T) {
	const good = loadEntries + 100
	f := newFixture(t)
	n, err := f.BulkLoad(t.Context(), func(yield func(key, value []byte) bool) {
		var key []byte // reused, as a scanner's would be
		for i := range good {
			key, f.model[numbered(i)] = append(key[:0], numbered(i)...), text(i, 100)
			require.True(t, yield(key, []byte(text(i, 100))))
		}
		require.False(t, yield(make([]byte, MaxKeySize+1), nil))
	})
	require.ErrorIs(t, err, ErrTooLarge)
	require.Equal(t, good, n)
	require.Equal(t, good/(segmentRoom/112)+1, f.shape().segments, "ascending keys pack segments full")
}

func TestConcurrentWritersLoseNothingAndSnapshotsAreWhole(t *testing.T) {
	const writers, each = 4, 125
	f := newFixture(t)
	var wg sync.WaitGroup
	for w := range writers {
		for i := range each {
			f.model[numbered(i*writers+w)], f.model[numbered(9999-i*writers-w)] = text(i, 1000), text(i, 1100)
		}
		wg.Go(func() {
			for i := range each {
				err := tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
					if err := f.Put(tx, []byte(numbered(i*writers+w)), []byte(text(i, 1000))); err != nil {
						return err
					}
					return f.Put(tx, []byte(numbered(9999-i*writers-w)), []byte(text(i, 1100)))
				})
				if err != nil {
					t.Error(err)
					return
				}
				if i%50 == 0 {
					assert.NoError(t, f.db.View(t.Context(), func(tx *tl2.Tx) error {
						var second []bool
						assert.NoError(t, f.Range(tx, nil, nil, func(_, value []byte) bool {
							second = append(second, len(value) == 1100)
							return true
						}))
						assert.Equal(t, len(second), 2*slices.Index(second, true), "half of a pair")
						return f.Check(tx)
					}))
				}
			}
		})
	}
	wg.Wait()
	require.Greater(t, f.shape().arrays, 1)
}
