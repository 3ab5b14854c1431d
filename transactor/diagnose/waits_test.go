package diagnose

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func newSystem(t *testing.T) *transactor.System {
	system := transactor.NewSystem()
	t.Cleanup(func() { assert.NoError(t, system.Shutdown(context.Background())) })
	return system
}

// begin runs a transaction until it blocks. The end of the test cancels it.
func begin(t *testing.T, name string, body func(*tl2.Tx) error) (wait func() error) {
	wait = testkit.Go(func() error { return tl2.Atomically(tl2.WithName(t.Context(), name), body) })
	t.Cleanup(func() { _ = wait() })
	synctest.Wait()
	return wait
}

func TestABarrierShowsWhoHasArrived(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		system := newSystem(t)
		b, err := barrier.New(system, 3, transactor.WithName("gate"))
		require.NoError(t, err)
		begin(t, "bob", b.Await)
		begin(t, "ann", b.Await)
		assert.Equal(t, `transactions: 3
  #1 "ann" is parked on "the other parties of a barrier"
  #2 "bob" is parked on "the other parties of a barrier"
  #3 "gate" is parked on "gate"
    depends on #1 "ann"
    depends on #2 "bob"
transactors: 1
  transactor "gate": mailbox 0, restarts 0
`, TakeSnapshot(system).String())
		require.NoError(t, begin(t, "cy", b.Await)())
		assert.Equal(t, []Transaction{{ID: 1, Name: "gate", ParkedOn: "gate"}}, TakeSnapshot(system).Transactions)
	})
}

func TestARetryNamesWhatItWaitsFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box, v := mailbox.New[int](mailbox.WithName("orders")), tl2.NewNamedVar("stock", 0)
		require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return box.Send(tx, 1) }))
		begin(t, "few", func(tx *tl2.Tx) error {
			if _, err := box.Receive(tx); err != nil || v.Get(tx)+v.Get(tx) > 0 {
				return err
			}
			tx.Retry()
			return nil
		})
		begin(t, "many", func(tx *tl2.Tx) error {
			for i := range 100 {
				tl2.NewNamedVar(fmt.Sprint(i), 0).Get(tx)
			}
			tx.Retry()
			return nil
		})
		assert.Equal(t, []Transaction{
			{ID: 1, Name: "few", ParkedOn: "Retry, for a change to stock or orders"},
			{ID: 2, Name: "many", ParkedOn: "Retry, for a change to 0 or 1 or 2 or 3 or 4 or 5 or 6 or 7 or others"},
		}, TakeSnapshot(nil).Transactions)
	})
}

func TestADependencyOnARunningTransactionShows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := mailbox.New[int]()
		begin(t, "sender", func(tx *tl2.Tx) error {
			err := box.Send(tx, 1)
			<-t.Context().Done()
			return err
		})
		begin(t, "receiver", func(tx *tl2.Tx) error {
			_, err := box.Receive(tx)
			return err
		})
		snapshot := TakeSnapshot(nil)
		assert.Equal(t, []Transaction{
			{ID: 1, Name: "receiver", ParkedOn: "the transactions it depends on", DependsOn: []int{2}},
			{ID: 2, Name: "sender"},
		}, snapshot.Transactions)
		assert.Contains(t, snapshot.DOT(), "t1 -> t2;")
	})
}

func TestAWaitInsideAServiceNamesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := mailbox.New[int](mailbox.WithName("prices"))
		service, err := transactor.Serve(newSystem(t), func(tx *tl2.Tx, _ int) (int, error) { return box.Receive(tx) },
			transactor.WithName("shop"))
		require.NoError(t, err)
		begin(t, "ann", func(tx *tl2.Tx) error {
			_, err := service.Call(tx, 0)
			return err
		})
		assert.Contains(t, TakeSnapshot(nil).String(), `#1 "ann" is parked on "prices" inside "shop"`)
	})
}

func TestSnapshotsOfABusyProcessAreWellFormed(t *testing.T) {
	system, ctx := newSystem(t), testkit.Context(t)
	b, err := barrier.New(system, 3)
	require.NoError(t, err)
	var turn tl2.Var[int]
	done := make(chan []error, 1)
	go func() {
		done <- testkit.All(3, func(party int) (err error) {
			for i := 0; i < 300 && err == nil; i++ {
				if err = tl2.Atomically(ctx, b.Await); err != nil {
					break
				}
				err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					if turn.Get(tx)%3 != party {
						tx.Retry()
					}
					turn.Set(tx, turn.Get(tx)+1)
					return nil
				})
			}
			return err
		})
	}()
	for len(done) == 0 {
		all := TakeSnapshot(system).Transactions
		for _, tx := range all {
			for _, id := range tx.DependsOn {
				assert.True(t, id >= 1 && id <= len(all) && id != tx.ID, "%v", all)
			}
		}
		runtime.Gosched()
	}
	assert.Equal(t, make([]error, 3), <-done)
}

func TestNamesStayText(t *testing.T) {
	name := "a\"];\n\x1b\\N&lt;\xff"
	s := Snapshot{
		Transactions: []Transaction{{ID: 1, Name: name, ParkedOn: name, Inside: []string{name}}},
		Transactors:  []transactor.Info{{Name: name, Kind: "service", Parent: name}},
	}
	assert.Equal(t, fmt.Sprintf("transactions: 1\n  #1 %[1]s is parked on %[1]s inside %[1]s\n"+
		"transactors: 1\n  service %[1]s: mailbox 0, restarts 0, parent %[1]s\n", `"a\"];\n\x1b\\N&lt;\xff"`), s.String())
	assert.Equal(t, fmt.Sprintf(`digraph snapshot {
  t1 [label="#1 %[1]s\nparked on %[1]s inside %[1]s"];
  a1 [shape=box, label="service %[1]s: mailbox 0, restarts 0, parent %[1]s"];
}
`, `\"a\\\"];\\n\\x1b\\\\N&amp;lt;\\xff\"`), s.DOT())
}

func TestTheHandlerServesBothFormatsAndRefusesTheRest(t *testing.T) {
	for _, c := range []struct {
		method, target  string
		code            int
		mediaType, body string
	}{
		{http.MethodGet, "/", http.StatusOK, "text/plain", "transactions: 0"},
		{http.MethodGet, "/?format=dot", http.StatusOK, "text/vnd.graphviz", "digraph"},
		{http.MethodGet, "/?format=svg", http.StatusBadRequest, "text/plain", "text or dot"},
		{http.MethodPost, "/", http.StatusMethodNotAllowed, "text/plain", "GET or HEAD"},
	} {
		w := httptest.NewRecorder()
		Handler(nil).ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), c.method, c.target, http.NoBody))
		assert.Equal(t, c.code, w.Code)
		assert.Contains(t, w.Header().Get("Content-Type"), c.mediaType)
		assert.Equal(t, "nosniff", w.Header().Get("X-Content-Type-Options"))
		assert.Contains(t, w.Body.String(), c.body)
	}
}

func TestNamingANilContextPanicsWithTheCause(t *testing.T) {
	var none context.Context
	assert.PanicsWithValue(t, tl2.Atomically(none, func(*tl2.Tx) error { return nil }), func() { tl2.WithName(none, "ann") })
}
