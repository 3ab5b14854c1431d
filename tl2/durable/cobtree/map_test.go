package cobtree

import (
	"bytes"
	"errors"
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func requireOrderKept[T any](t *testing.T, c Codec[T], ascending ...T) {
	for i, value := range ascending {
		data := must(c.Encode(value))
		require.Equal(t, value, must(c.Decode(data)))
		require.True(t, i == 0 || bytes.Compare(must(c.Encode(ascending[i-1])), data) < 0, "%v", value)
	}
}

func TestCodecsKeepOrderAndTheirBytes(t *testing.T) {
	requireOrderKept(t, IntCodec[int64](), math.MinInt64, -256, -1, 0, 1, 256, math.MaxInt64)
	requireOrderKept(t, IntCodec[int8](), -128, -1, 0, 127)
	requireOrderKept(t, IntCodec[uint64](), 0, 255, 1<<63, math.MaxUint64)
	requireOrderKept(t, StringCodec[string](), "", "\x00", "a", "ab", "\xff")
	require.Equal(t, "\x7f\xff\xff\xff\xff\xff\xff\xfe", string(must(IntCodec[int16]().Encode(-2))))
	require.Equal(t, "\x00\x00\x00\x00\x00\x00\x01\x02", string(must(IntCodec[uint]().Encode(258))))
	require.Equal(t, "7", string(must(JSONCodec[big.Int]().Encode(*big.NewInt(7)))))
	_, err := IntCodec[int8]().Decode(must(IntCodec[int]().Encode(128)))
	require.ErrorContains(t, err, "does not fit in int8")
}

func TestAMapNamesWhatItCannotEncodeOrDecode(t *testing.T) {
	f := newFixture(t)
	m := NewMap(f.Tree, StringCodec[string](), JSONCodec[float64]())
	f.commit(func(tx *tl2.Tx) {
		f.put(tx, "bad", "{")
		require.ErrorContains(t, m.Put(tx, "nan", math.NaN()), `encode the value of key "nan"`)
		_, found, err := m.Get(tx, "bad")
		require.False(t, found)
		require.ErrorContains(t, err, `decode the value of key "bad"`)
		require.EqualError(t, m.All(tx, func(string, float64) bool { return true }), err.Error())
		require.NoError(t, m.Range(tx, "", "", func(string, float64) bool { return true }), "an empty bound is not open")
		ints := NewMap(f.Tree, IntCodec[int](), StringCodec[string]())
		require.ErrorContains(t, ints.All(tx, func(int, string) bool { return true }), `decode the key "bad"`)
		require.ErrorIs(t, m.All(tx, nil), errNilYield)
		require.ErrorIs(t, new(Map[int, int]).Put(tx, 0, 0), errBadMap)
	})
	require.Panics(t, func() { NewMap[int, int](f.Tree, nil, nil) })
}

func TestAMapIsRangedOverInBothDirections(t *testing.T) {
	f := newFixture(t)
	m := NewMap(f.Tree, IntCodec[int](), IntCodec[int]())
	f.commit(func(tx *tl2.Tx) {
		for key := -2; key <= 2; key++ {
			require.NoError(t, m.Put(tx, key, 10*key))
		}
		var seen []int
		note := func(key, value int) bool { seen = append(seen, key+value); return true }
		require.NoError(t, errors.Join(m.Range(tx, -1, 1, note), m.RangeBackward(tx, -1, 1, note), m.Backward(tx, note)))
		require.Equal(t, []int{-11, 0, 0, -11, 22, 11, 0, -11, -22}, seen)
		for key := -2; key <= 2; key++ { // the fixture's model has none of them
			require.True(t, must(m.Delete(tx, key)))
		}
	})
}
