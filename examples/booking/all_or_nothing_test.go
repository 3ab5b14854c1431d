package main

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newOffice(t *testing.T, dir string) *office {
	t.Helper()
	o, err := openOffice(t.Context(), dir)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, o.close()) })
	return o
}

func TestBookingsAreWholeAndSurviveARestart(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, "", 0, nil))
	require.Contains(t, out.String(), `200 {"seats":["A1","A2"],"balance":40}`)
	require.Contains(t, out.String(), "After a restart")
}

func TestRivalsNeverShareASeatOrPayForHalfAnOrder(t *testing.T) {
	const rivals = 18
	o := newOffice(t, t.TempDir())
	var wg sync.WaitGroup
	var booked [rivals]bool
	for i := range rivals {
		wg.Go(func() {
			seats := []string{fmt.Sprint("A", i%9+1), fmt.Sprint("A", (i+1)%9+1)} // a ring
			_, err := o.book(t.Context(), order{fmt.Sprint(i), seats})
			if booked[i] = err == nil; err != nil {
				assert.ErrorIs(t, err, errUnavailable)
			}
		})
	}
	wg.Wait()

	sold := 0
	for i := range rivals {
		a, err := o.account(t.Context(), fmt.Sprint(i))
		require.NoError(t, err)
		want := 0
		if booked[i] {
			want = 2
		}
		require.Len(t, a.Seats, want)
		require.Equal(t, credit-want*seatPrice, a.Balance)
		sold += want
	}
	require.Contains(t, []int{6, 8}, sold, "pairs are sold until no two free seats are neighbours")
}

func TestHoldOutlastsAFailedPaymentButNotItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, t.TempDir())
		ann, bob := order{"ann", []string{"A1", "A2", "A3", "A4"}}, order{"bob", []string{"A1"}}
		require.NoError(t, o.hold(t.Context(), ann))
		_, err := o.book(t.Context(), ann)
		require.ErrorIs(t, err, errFunds)
		require.ErrorIs(t, o.hold(t.Context(), bob), errUnavailable)
		time.Sleep(holdTime)
		require.NoError(t, o.hold(t.Context(), bob))
	})
}

func TestBadRequestsNameTheirFaultAndChangeNothing(t *testing.T) {
	steps := []step{
		{"not JSON", "/bookings", `seats please`, 400, "want a JSON object"},
		{"unknown field", "/bookings", `{"seat":"A1"}`, 400, "unknown field"},
		{"trailing text", "/bookings", `{"customer":"ann","seats":["A1"]}]`, 400, "follows the order"},
		{"no seats", "/holds", `{"customer":"ann"}`, 400, "at least one seat"},
		{"no customer", "/bookings", `{"seats":["A1"]}`, 400, "1 to 32"},
		{"repeated seat", "/bookings", `{"customer":"ann","seats":["A1","A1"]}`, 400, "A1 is named twice"},
		{"too long", "/bookings", strings.Repeat(" ", maxBody+1), 413, "too large"},
		{"bad name", "/customers/Ann", "", 400, "1 to 32"},
		{"wrong method", "/bookings", "", 405, "Method Not Allowed"},
		{"nothing changed", "/customers/ann", "", 200, `{"seats":[],"balance":100}`},
	}
	require.NoError(t, serve(t.Context(), t.TempDir(), 0, func(url string) error {
		require.Contains(t, url, "//127.0.0.1:")
		return play(t.Context(), io.Discard, url, steps)
	}))
}

func TestBadArgumentsAreRefused(t *testing.T) {
	require.ErrorContains(t, run(t.Context(), io.Discard, "", 8080, nil), "-port needs -serve")
	require.ErrorContains(t, run(t.Context(), io.Discard, "", 0, []string{"serve"}), "unexpected argument")
	require.ErrorContains(t, run(t.Context(), io.Discard, t.TempDir(), 70000, nil), "invalid port")
}
