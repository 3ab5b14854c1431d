package sqltx

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2/durable"
)

// Decider is a resource that has decided commits in which a database prepared.
type Decider stm.Authority

// ByStore returns a durable store as a Decider.
func ByStore(s *durable.Store) Decider {
	if (*pager.Store)(s).Usable() != nil {
		return Decider{}
	}
	return Decider(stm.AuthorityOf((*pager.Store)(s).Arbiter()))
}

// ByDatabase returns another database as a Decider.
func ByDatabase(d *DB) Decider {
	if d == nil || d.cancel == nil {
		return Decider{}
	}
	return Decider(stm.AuthorityOf(arbiter{d}))
}

// Recovery counts the prepared transactions that [DB.Recover] found.
type Recovery struct {
	Committed, RolledBack int
	// Left were decided by a resource that Recover was not given, and keep their locks.
	Left int
}

// Recover finishes the prepared transactions that a crash has left in the database, each as its
// decider says. Call it at start-up, with every store and database that this one commits beside.
// It is safe while other processes are running: it waits for a commit that is under way.
func (d *DB) Recover(ctx context.Context, deciders ...Decider) (r Recovery, err error) {
	switch {
	case d == nil || d.cancel == nil:
		return r, errNilDB
	case ctx == nil:
		return r, stm.ErrNilContext
	case d.ctx.Err() != nil:
		return r, ErrClosed
	}
	arbiters := make(map[string]stm.Arbiter)
	for _, decider := range append(slices.Clone(deciders), ByDatabase(d)) {
		a := stm.Authority(decider).Arbiter()
		if a == nil {
			return r, stm.Misuse("sqltx: a Decider is nil, or is not open")
		}
		arbiters[a.ArbiterID()] = a
	}
	if d.dialect != postgres {
		return r, nil
	}
	// A ticket that was recorded before the list below, and is not prepared after it, is finished.
	recorded := make(map[stm.Ticket]stm.Arbiter)
	for _, a := range arbiters {
		tickets, err := a.Tickets(ctx, d.identity)
		if err != nil {
			return r, err
		}
		for _, t := range tickets {
			recorded[t] = a
		}
	}
	gids, err := d.column(ctx, "SELECT gid FROM pg_prepared_xacts WHERE database = current_database() AND gid LIKE '"+gidPrefix+"%'")
	if err != nil {
		return r, err
	}
	for _, gid := range gids {
		id, text, _ := strings.Cut(strings.TrimPrefix(gid, gidPrefix), ":")
		ticket, ok := parseTicket(text)
		if !ok || arbiters[id] == nil {
			r.Left++
		} else if err := d.recoverOne(ctx, gid, ticket, arbiters[id], &r); err != nil {
			return r, fmt.Errorf("sqltx: cannot recover %s: %w", gid, err)
		}
	}
	for ticket, a := range recorded {
		a.Forget(ticket)
	}
	return r, nil
}

func (d *DB) recoverOne(ctx context.Context, gid string, ticket stm.Ticket, a stm.Arbiter, r *Recovery) error {
	committed, err := a.Committed(ctx, ticket)
	for n := 0; err == nil; n++ {
		switch _, err = d.pool.ExecContext(ctx, finishStatement(gid, committed)); {
		case err == nil && committed:
			r.Committed++
			return nil
		case err == nil:
			r.RolledBack++
			return nil
		case sqlState(err) == undefinedObject: // its owner has finished it
			return nil
		case sqlState(err) == notEnabled: // "busy": its owner is doing so
			pause(ctx, n)
			err = ctx.Err()
		}
	}
	return err
}
