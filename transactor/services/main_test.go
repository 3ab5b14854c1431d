package services_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errAbort = errors.New("abort")

func newSystem(t *testing.T) *transactor.System {
	s := transactor.NewSystem(transactor.WithLogger(slog.New(slog.DiscardHandler)))
	t.Cleanup(func() { require.NoError(t, s.Shutdown(context.Background())) })
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// found gives nil for a value that is missing.
func found[T any](value T, ok bool, err error) any {
	if !must(ok, err) {
		return nil
	}
	return value
}

func commit(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { body(tx); return nil }))
}

func abort(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.ErrorIs(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { body(tx); return errAbort }), errAbort)
}

// wire passes each call and its answer through JSON.
type wire[Req, Resp any] struct{ transactor.Caller[Req, Resp] }

func viaJSON[Req, Resp any](s *transactor.Service[Req, Resp], err error) transactor.Caller[Req, Resp] {
	return wire[Req, Resp]{must(s, err)}
}

func (w wire[Req, Resp]) Call(tx *tl2.Tx, req Req) (Resp, error) {
	resp, err := w.Caller.Call(tx, recode(req))
	return recode(resp), err
}

func recode[T any](in T) (out T) {
	err := json.Unmarshal(must(json.Marshal(in)), &out)
	return must(out, err)
}
