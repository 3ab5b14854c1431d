package wrong

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

var (
	ctx   context.Context
	v     tl2.Var[int]
	list  tl2.Var[[]int]
	table tl2.Var[map[int]int]
	kept  *tl2.Tx
	later func()
)

func effects(_ *tl2.Tx, ch chan int, mu *sync.Mutex, wg *sync.WaitGroup, db *sql.DB) {
	ch <- 1        // want `channel send.*use a mailbox`
	<-ch           // want `channel receive`
	close(ch)      // want `closing a channel`
	for range ch { // want `range over a channel`
	}
	select { // want `use mailbox.Select`
	case <-ch:
	default:
	}
	go later()                     // want `start it in tx.AfterCommit`
	wg.Go(func() {})               // want `start it in tx.AfterCommit`
	wg.Done()                      // want `repeated by every attempt`
	mu.Lock()                      // want `keep the data in a tl2.Var`
	time.Sleep(1)                  // want `wait with tx.Retry`
	fmt.Fprintln(os.Stderr)        // want `fmt.Fprintln is I/O`
	os.Remove("f")                 // want `os.Remove is I/O`
	slog.Info("x")                 // want `slog.Info is I/O`
	defer func() { fmt.Print() }() // want `fmt.Print is I/O`
	db.ExecContext(ctx, "")        // want `use sqltx.DB.In`
}

func separate(tx *tl2.Tx, c transactor.Caller[int, int], r *transactor.Ref[int], m *mailbox.Mailbox[int]) {
	tl2.Atomically(ctx, nil)   // want `use tx.Nested`
	tl2.Compute[int](ctx, nil) // want `use tx.Nested`
	c.Ask(ctx, 1)              // want `use Call`
	r.Post(ctx, 1)             // want `use Send`
	r.TryPost(ctx, 1)          // want `use TrySend`
	m.Take(ctx)                // want `use Receive`
	v.Load()                   // want `use Get`
	v.Store(1)                 // want `use Set`

	tx.BeforeCommit(func() { v.Store(1) })              // want `Store under the commit's locks`
	tx.OnPrepare(func() error { v.Load(); return nil }) // want `Load under the commit's locks`
}

func escapes(tx *tl2.Tx, m *mailbox.Mailbox[*tl2.Tx]) *tl2.Tx {
	kept = tx                              // want `the Tx escapes`
	later = func() { v.Get(tx) }           // want `the Tx escapes`
	m.Send(tx, tx)                         // want `the Tx escapes`
	go func() { v.Get(tx) }()              // want `goroutine is started` `tx escapes to another goroutine`
	tx.AfterCommit(func() { v.Get(tx) })   // want `a handler uses tx`
	boost.OnUndo(tx, func() { v.Get(tx) }) // want `a handler uses tx`
	return tx                              // want `the Tx escapes`
}

func inPlace(tx *tl2.Tx) {
	s := list.Get(tx)
	s[0] = 1                 // want `changed in place.*slices.Clone`
	slices.Sort(s[1:])       // want `changed in place`
	s = append(s, 1)         // want `slices.Clip`
	table.Get(tx)[0]++       // want `changed in place`
	delete(table.Get(tx), 0) // want `changed in place`
}

func captured(n int, all []int) {
	tl2.Atomically(ctx, func(*tl2.Tx) error {
		if n > 9 {
			n = 0
		}
		n++                  // want `n outlives the attempt.*local variable`
		n += 2               // want `n outlives`
		n = n + 1            // want `n outlives`
		all = append(all, n) // want `all outlives`
		return nil
	})
}

type server struct{ calls int }

func (s *server) handle(*tl2.Tx) {
	s.calls++ // want `s.calls outlives`
}

func ignoresReachOneLine(*tl2.Tx) {
	v.Load() //txvet:ignore only this line
	v.Load() // want `use Get`
	v.Load() //txvet:ignore // want `needs a reason` `use Get`
}
