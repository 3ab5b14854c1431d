package ledger

import (
	"context"
	"errors"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
	"github.com/transactors/transactors/transactor"
)

var errFunds = errors.New("insufficient funds")

// bank is a service for each account, over two trees.
type bank struct {
	balances *cobtree.Map[string, int]
	journal  *cobtree.Map[string, Transfer]
	accounts map[string]*transactor.Service[int, int]
}

func newBank(ctx context.Context, store *durable.Store, system *transactor.System) (*bank, error) {
	balances, err := cobtree.Open(ctx, store, "balances")
	if err != nil {
		return nil, err
	}
	journal, err := cobtree.Open(ctx, store, "journal")
	if err != nil {
		return nil, err
	}
	b := &bank{
		balances: cobtree.NewMap(balances, cobtree.StringCodec[string](), cobtree.IntCodec[int]()),
		journal:  cobtree.NewMap(journal, cobtree.StringCodec[string](), cobtree.JSONCodec[Transfer]()),
		accounts: map[string]*transactor.Service[int, int]{},
	}
	for _, owner := range owners {
		b.accounts[owner], err = transactor.Serve(system, func(tx *tl2.Tx, change int) (int, error) {
			balance, _, err := b.balances.Get(tx, owner)
			if err != nil {
				return 0, err
			}
			if balance += change; balance < 0 {
				return 0, errFunds
			}
			return balance, b.balances.Put(tx, owner, balance)
		})
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}

// fund gives each account its first balance.
func (b *bank) fund(tx *tl2.Tx) error {
	for _, account := range b.accounts {
		if _, err := account.Call(tx, opening); err != nil {
			return err
		}
	}
	return nil
}

// transfer calls halfway when the money has left one account and not reached the other.
func (b *bank) transfer(ctx context.Context, t Transfer, halfway func() error) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if _, err := b.accounts[t.From].Call(tx, -t.Amount); err != nil {
			return err
		}
		if err := halfway(); err != nil {
			return err
		}
		if _, err := b.accounts[t.To].Call(tx, t.Amount); err != nil {
			return err
		}
		return b.journal.Put(tx, t.ID, t)
	})
}

func (b *bank) books(tx *tl2.Tx) (Books, error) {
	books := Books{map[string]int{}, map[string]Transfer{}}
	return books, errors.Join(
		b.balances.All(tx, func(owner string, balance int) bool { books.Balances[owner] = balance; return true }),
		b.journal.All(tx, func(id string, t Transfer) bool { books.Journal[id] = t; return true }),
	)
}
