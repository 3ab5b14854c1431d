package transactor_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type service = transactor.Service[int, int]

var errRefused = errors.New("refused")

// rig is a system, and the slog.Handler that records what it reports.
type rig struct {
	*testing.T
	ctx    context.Context
	system *transactor.System

	mu     sync.Mutex // guards causes. Rank: leaf.
	causes map[string][]error
}

// bubble runs test on a clock that moves only when everything is asleep. It
// fails if a goroutine outlives the system.
func bubble(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, ctx: testkit.Context(t), causes: make(map[string][]error)}
		r.system = transactor.NewSystem(transactor.WithLogger(slog.New(r)))
		defer r.shutdown()
		test(r)
		assert.NoError(t, r.ctx.Err(), "something hung")
	})
}

func (r *rig) Enabled(context.Context, slog.Level) bool { return true }
func (r *rig) WithAttrs([]slog.Attr) slog.Handler       { return r }
func (r *rig) WithGroup(string) slog.Handler            { return r }

func (r *rig) Handle(_ context.Context, record slog.Record) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for attr := range record.Attrs {
		if cause, ok := attr.Value.Any().(error); ok {
			r.causes[record.Message] = append(r.causes[record.Message], cause)
		}
	}
	return nil
}

func (r *rig) logged(message string) []error {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.causes[message])
}

// wantDead checks the causes of all dead letters so far.
func (r *rig) wantDead(causes ...error) {
	r.Helper()
	dead := r.logged("dead letter")
	require.Len(r, dead, len(causes))
	for i, cause := range causes {
		assert.ErrorIs(r, dead[i], cause)
	}
}

func (r *rig) shutdown() { assert.NoError(r, r.system.Shutdown(r.ctx)) }

func (r *rig) serve(handler func(*tl2.Tx, int) (int, error), opts ...transactor.Option) *service {
	s, err := transactor.Serve(r.system, handler, opts...)
	require.NoError(r, err)
	return s
}

// counter serves a variable: it adds the request, and answers with the sum.
func (r *rig) counter() (*service, *tl2.Var[int]) {
	v := tl2.NewVar(0)
	return r.serve(func(tx *tl2.Tx, n int) (int, error) { return add(tx, v, n), nil }), v
}

func add(tx *tl2.Tx, v *tl2.Var[int], n int) int {
	v.Set(tx, v.Get(tx)+n)
	return v.Get(tx)
}

// answer asks s, which must succeed.
func (r *rig) answer(s *service, req int) int {
	r.Helper()
	resp, err := s.Ask(r.ctx, req)
	require.NoError(r, err)
	return resp
}

func (r *rig) commit(body func(*tl2.Tx) error) {
	r.Helper()
	require.NoError(r, tl2.Atomically(r.ctx, body))
}

// start runs a transaction until it has finished or sleeps.
func start(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	wait = testkit.Go(func() error { return tl2.Atomically(ctx, body) })
	synctest.Wait()
	return wait
}

// leaveOpen runs body in a transaction that stays open until end gives it its outcome.
func (r *rig) leaveOpen(body func(*tl2.Tx) error) (end func(error)) {
	outcome := make(chan error)
	wait := start(r.ctx, func(tx *tl2.Tx) error {
		if err := body(tx); err != nil {
			return err
		}
		return <-outcome
	})
	return func(err error) {
		outcome <- err
		require.Equal(r, err, wait())
		synctest.Wait()
	}
}

func call(s *service, req int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { _, err := s.Call(tx, req); return err }
}

func await(s *service, req int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { _, err := s.Request(tx, req).Wait(tx); return err }
}

func request(s *service, req int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { s.Request(tx, req); return nil }
}

func send(s *service, req int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { return s.Send(tx, req) }
}

type verb func(*service, int) func(*tl2.Tx) error

var (
	answering = map[string]verb{"Call": call, "Request": await}
	allVerbs  = map[string]verb{"Call": call, "Request": await, "Send": send}
)

func each[T any](t *testing.T, cases map[string]T, test func(*rig, T)) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { bubble(t, func(r *rig) { test(r, c) }) })
	}
}
