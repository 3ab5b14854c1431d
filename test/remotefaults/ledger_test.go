//go:build linux || darwin

package remotefaults

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/sqltx"
)

// ledger is where a bank keeps its accounts.
type ledger interface {
	get(tx *tl2.Tx, i int) (account, error)
	put(tx *tl2.Tx, i int, a account) error
}

// request reads an account, or if it has a record, writes it.
type request struct {
	Account int
	WithLog bool
	Balance int
	Record  *record
}

type response struct {
	Account account
	Version int
}

func serve(l ledger) func(*tl2.Tx, request) (response, error) {
	return func(tx *tl2.Tx, r request) (response, error) {
		a, err := l.get(tx, r.Account)
		if err == nil && r.Record != nil {
			a = account{r.Balance, append(slices.Clip(a.Log), *r.Record)}
			err = l.put(tx, r.Account, a)
		}
		version := len(a.Log)
		if !r.WithLog {
			a.Log = nil
		}
		return response{a, version}, err
	}
}

type variables [accounts]*tl2.Var[account]

func newVariables() (v variables) {
	for i := range v {
		v[i] = tl2.NewVar(account{Balance: opening})
	}
	return v
}

func (v variables) get(tx *tl2.Tx, i int) (account, error) { return v[i].Get(tx), nil }

func (v variables) put(tx *tl2.Tx, i int, a account) error {
	v[i].Set(tx, a)
	return nil
}

// boosted is changed in place, under an abstract lock that even a read takes.
type boosted struct {
	locks    *boost.Locks[int]
	accounts [accounts]account
}

func newBoosted() *boosted {
	b := &boosted{locks: boost.NewLocks[int]("accounts")}
	for i := range b.accounts {
		b.accounts[i].Balance = opening
	}
	return b
}

func (b *boosted) get(tx *tl2.Tx, i int) (account, error) {
	b.locks.Exclusive(tx, i)
	return b.accounts[i], nil
}

func (b *boosted) put(tx *tl2.Tx, i int, a account) error {
	old := b.accounts[i]
	b.accounts[i] = a
	boost.OnUndo(tx, func() { b.accounts[i] = old })
	return nil
}

// table is in PostgreSQL, and so outlives its process.
type table struct{ *sqltx.DB }

func openTable(ctx context.Context, dsn string) (t table, err error) {
	pool, err := sql.Open("pgx", dsn)
	if err == nil {
		pool.SetMaxIdleConns(accounts)
		t.DB, err = sqltx.New(ctx, pool)
	}
	return t, err
}

func (t table) get(tx *tl2.Tx, i int) (a account, err error) {
	var text []byte
	if err := t.In(tx).QueryRowContext(tx.Context(), "SELECT state FROM accounts WHERE id = $1 FOR UPDATE", i).Scan(&text); err != nil {
		return a, err
	}
	return a, json.Unmarshal(text, &a)
}

func (t table) put(tx *tl2.Tx, i int, a account) error {
	text, err := json.Marshal(a)
	if err == nil {
		_, err = t.In(tx).ExecContext(tx.Context(), "UPDATE accounts SET state = $1 WHERE id = $2", string(text), i)
	}
	return err
}
