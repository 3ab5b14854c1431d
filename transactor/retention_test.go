package transactor_test

import (
	"context"
	"log/slog"
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// The clock is real: how the runtime keeps stopped timers is part of what is tested.
func TestAStoppedTransactorKeepsNoMessageAlive(t *testing.T) {
	type parcel = *[64]byte
	ctx := testkit.Context(t)
	for range 64 { // among many live timers, a stopped one is not swept
		defer time.AfterFunc(time.Minute, func() {}).Stop()
	}
	system := transactor.NewSystem(transactor.WithLogger(slog.New(slog.DiscardHandler)))
	defer func() { assert.NoError(t, system.Shutdown(context.Background())) }()
	ref, err := transactor.Spawn(system, deaf[parcel])
	require.NoError(t, err)
	s, err := transactor.Serve(system, func(tx *tl2.Tx, _ parcel) (int, error) { tx.Retry(); return 0, nil })
	require.NoError(t, err)

	sent := make(map[string]weak.Pointer[[64]byte])
	var timers []*transactor.Timer
	for _, to := range []transactor.Receiver[parcel]{ref, s} {
		fresh := func(how string) parcel {
			p := new([64]byte)
			sent[how+" to "+to.Name()] = weak.Make(p)
			return p
		}
		require.NoError(t, to.Post(ctx, fresh("Post")))
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			once, _ := transactor.SendAfter(tx, to, time.Hour, fresh("SendAfter"))
			often, _ := transactor.SendEvery(tx, to, time.Hour, fresh("SendEvery"))
			timers = append(timers, once, often)
			return to.Send(tx, fresh("Send"))
		}))
		require.NoError(t, to.Stop(ctx))
	}
	require.NotContains(t, timers, (*transactor.Timer)(nil))
	runtime.GC()
	runtime.GC()
	for how, p := range sent {
		assert.Nil(t, p.Value(), how)
	}
	runtime.KeepAlive([]any{ref, s, timers})
}
