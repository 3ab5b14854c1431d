package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/transactor"
)

const tellers = 4

// report is a line from the child to its parent. One field is set.
type report struct {
	Books        *Books    `json:",omitzero"` // as found at the start
	Acknowledged *Transfer `json:",omitzero"`
	Halfway      bool      `json:",omitzero"` // a transfer has withdrawn, and will never deposit
}

// Child is one life of the bank. Its fields are its arguments.
type Child struct {
	Dir  string `arg:""`
	Life int    `arg:""` // counted from 1
}

// Run works until it is killed, or until parent ends: so it cannot outlive a parent
// that is killed itself.
func (c Child) Run(ctx context.Context, parent io.Reader, out io.Writer) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		_, _ = io.Copy(io.Discard, parent)
		stop(errors.New("the parent has gone"))
	}()
	var mu sync.Mutex // guards out; no lock is taken under it
	tell := func(r report) error {
		mu.Lock()
		defer mu.Unlock()
		return json.NewEncoder(out).Encode(r)
	}
	store, err := durable.Open(c.Dir)
	if err != nil {
		return err
	}
	err = cli.WithSystem(ctx, func(system *transactor.System) error {
		b, err := newBank(ctx, store, system)
		if err == nil && c.Life == 1 {
			err = tl2.Atomically(ctx, b.fund)
		}
		if err != nil {
			return err
		}
		err = store.View(ctx, func(tx *tl2.Tx) error {
			books, err := b.books(tx)
			if err != nil {
				return err
			}
			return tell(report{Books: &books})
		})
		if err != nil {
			return err
		}
		var wg sync.WaitGroup
		for n := range tellers {
			wg.Go(func() { stop(c.teller(ctx, b, n, tell)) })
		}
		wg.Wait()
		return context.Cause(ctx)
	})
	return errors.Join(err, store.Close())
}

// teller transfers until it fails. Teller 0 stalls inside its first transfer, so that
// every kill finds one half done.
func (c Child) teller(ctx context.Context, b *bank, n int, tell func(report) error) error {
	halfway := func() error {
		if n != 0 {
			return nil
		}
		if err := tell(report{Halfway: true}); err != nil {
			return err
		}
		<-ctx.Done()
		return context.Cause(ctx)
	}
	for i := 0; ; i++ {
		pair := rand.Perm(len(owners))
		t := Transfer{fmt.Sprintf("%d.%d.%d", c.Life, n, i), owners[pair[0]], owners[pair[1]], 1 + rand.IntN(100)}
		err := b.transfer(ctx, t, halfway)
		if err == nil {
			err = tell(report{Acknowledged: &t})
		}
		if err != nil && !errors.Is(err, errFunds) {
			return err
		}
	}
}
