package tl2_test

import (
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func roundTrip[T any](t *testing.T, value T) {
	t.Helper()
	var v tl2.Var[T]
	var zero T
	assert.Equal(t, zero, v.Load())
	require.NoError(t, run(t, func(tx *tl2.Tx) error {
		v.Set(tx, value)
		assert.Equal(t, value, v.Get(tx))
		return nil
	}))
	assert.Equal(t, value, v.Load())
	v.Store(zero)
	assert.Equal(t, zero, v.Load())
	assert.Equal(t, value, tl2.NewVar(value).Load())
}

func TestValuesOfEveryShapeComeBack(t *testing.T) {
	roundTrip(t, struct{}{})
	roundTrip(t, [0]*int{})
	roundTrip(t, true)
	roundTrip(t, int8(-3))
	roundTrip(t, [3]byte{1, 2, 3})
	roundTrip(t, struct{ a, b int32 }{-1, 2})
	roundTrip(t, -1.5)
	roundTrip(t, "text")
	roundTrip(t, []int{1, 2})
	roundTrip(t, map[int]int{1: 2})
	roundTrip(t, make(chan int))
	roundTrip(t, new(7))
	roundTrip(t, errRefused)
	roundTrip[any](t, (*int)(nil))
	roundTrip(t, [40]int{39: 1})
}

type payload [64]int

func keepsAlive[T any](t *testing.T, wrap func(*payload) T) {
	t.Helper()
	v := new(tl2.Var[T])
	var ref weak.Pointer[payload]
	require.NoError(t, run(t, func(tx *tl2.Tx) error {
		p := new(payload)
		ref = weak.Make(p)
		v.Set(tx, wrap(p))
		runtime.GC()
		return nil
	}))
	runtime.GC()
	assert.NotNil(t, ref.Value(), "%T is held", v)
	var zero T
	v.Store(zero)
	runtime.GC()
	assert.Nil(t, ref.Value(), "%T is let go, by the pool too", v)
}

func TestCollectorSeesExactlyThePointersHeld(t *testing.T) {
	type wrapper struct {
		_ [0]int
		p [1]*payload
	}
	keepsAlive(t, func(p *payload) *payload { return p })
	keepsAlive(t, func(p *payload) wrapper { return wrapper{p: [1]*payload{p}} })
	keepsAlive(t, func(p *payload) any { return p })
	keepsAlive(t, func(p *payload) []int { return p[:] })
	keepsAlive(t, func(p *payload) map[int]*payload { return map[int]*payload{0: p} })
	keepsAlive(t, func(p *payload) func() int { return func() int { return p[0] } })
}
