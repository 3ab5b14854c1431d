package park_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEarlyWakeIsKeptForOnePark(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p park.Parker
		p.Wake()
		p.Wake()
		start := time.Now()
		p.Park(nil, nil)
		p.Park(nil, time.After(time.Second))
		assert.Equal(t, time.Second, time.Since(start))
	})
}

func TestBroadcastIsNeverLostEvenWhenItRacesACancellation(t *testing.T) {
	const players, turns = 3, 6000
	var signal park.Signal
	var turn atomic.Int64
	cancelled := make(chan struct{})
	close(cancelled)
	ctx := testkit.Context(t)
	testkit.All(players, func(me int) error {
		w := park.Waiter{Parker: new(park.Parker)}
		for mine := int64(me); mine < turns; mine += players {
			signal.Join(&w)
			w.Parker.Park(cancelled, nil)
			for turn.Load() < mine && ctx.Err() == nil {
				w.Parker.Park(ctx.Done(), nil)
			}
			signal.Leave(&w)
			turn.Add(1)
			signal.Broadcast()
		}
		return nil
	})
	assert.NoError(t, ctx.Err())
}

func TestListWakesFromTheFront(t *testing.T) {
	var l park.List
	p := new(park.Parker)
	a, b, c := &park.Waiter{Parker: p}, &park.Waiter{Parker: p}, &park.Waiter{Parker: p}
	l.Push(b)
	l.Push(c)
	l.PushFront(a)
	assert.True(t, l.Remove(b))
	l.WakeOne()
	assert.False(t, l.Remove(a))
	assert.Same(t, c, l.First())
	l.WakeAll()
	assert.Nil(t, l.First())
}
