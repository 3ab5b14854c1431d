package sqltx

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/transactors/transactors/internal/stm"
)

// Tickets go into statements as hexadecimal literals. They are not the user's text, and
// drivers disagree about placeholders.

// sweepEvery is how many spent rows are deleted at a time.
const sweepEvery = 256

// newTicket counts at its end, so that new rows are neighbours in the table's index.
func (d *DB) newTicket() (t stm.Ticket) {
	copy(t[:], d.identity[:])
	copy(t[8:], d.prefix[:])
	binary.BigEndian.PutUint64(t[16:], d.tickets.Add(1))
	return t
}

func literal(t stm.Ticket) string { return "'" + hex.EncodeToString(t[:]) + "'" }

func parseTicket(text string) (t stm.Ticket, ok bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(t) {
		return t, false
	}
	return stm.Ticket(raw), true
}

func insertTickets(tickets ...stm.Ticket) string {
	rows := make([]string, len(tickets))
	for i, t := range tickets {
		rows[i] = "(" + literal(t) + ")"
	}
	return "INSERT INTO " + table + " (id) VALUES " + strings.Join(rows, ", ")
}

// probe reports whether the transaction that inserted a ticket committed. It tries the same
// insert, which waits for that transaction to end; a select would miss a commit in flight.
func (d *DB) probe(ctx context.Context, t stm.Ticket) (committed bool, err error) {
	if committed, err = d.probeOnce(ctx, t); err != nil && ctx.Err() == nil {
		return d.probeOnce(ctx, t) // the row that refused the insert may have been swept since
	}
	return committed, err
}

func (d *DB) probeOnce(ctx context.Context, t stm.Ticket) (committed bool, err error) {
	trial, err := d.pool.BeginTx(ctx, nil)
	if err != nil {
		return false, err
	}
	_, refused := trial.ExecContext(ctx, insertTickets(t))
	if _ = trial.Rollback(); refused == nil {
		return false, nil
	}
	var id string
	err = d.pool.QueryRowContext(ctx, "SELECT id FROM "+table+" WHERE id = "+literal(t)).Scan(&id)
	if errors.Is(err, sql.ErrNoRows) {
		return false, refused
	}
	return err == nil, err
}

// spend lets a ticket's row go.
func (d *DB) spend(t stm.Ticket) {
	d.mu.Lock()
	d.spent = append(d.spent, literal(t))
	due := len(d.spent)%sweepEvery == 0
	d.mu.Unlock()
	if due {
		d.background.Go(func() {
			ctx, cancel := context.WithTimeout(d.ctx, 5*unanswered) // a dead connection must not keep its place in the pool
			defer cancel()
			_ = d.sweep(ctx) // the next takes what this one leaves
		})
	}
}

func (d *DB) sweep(ctx context.Context) (err error) {
	d.mu.Lock()
	spent := d.spent
	d.spent = nil
	d.mu.Unlock()
	defer func() {
		d.mu.Lock()
		d.spent = append(d.spent, spent...)
		d.mu.Unlock()
	}()
	defer contain(&err)
	for n := 0; len(spent) > 0; {
		batch := spent[:min(len(spent), sweepEvery)]
		if _, err := d.pool.ExecContext(ctx, "DELETE FROM "+table+" WHERE id IN ("+strings.Join(batch, ", ")+")"); err == nil {
			spent = spent[len(batch):]
		} else if n++; !d.isTransient(err) || !pause(ctx, n) {
			return fmt.Errorf("sqltx: cannot tidy %s: %w", table, err)
		}
	}
	return nil
}

// column returns the only column of a query's rows.
func (d *DB) column(ctx context.Context, query string) (values []string, err error) {
	rows, err := d.pool.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		values = append(values, "")
		if err := rows.Scan(&values[len(values)-1]); err != nil {
			return nil, err
		}
	}
	return values, rows.Err()
}

// arbiter answers for the tickets that the database has decided. Their rows are inserted
// before they are prepared, so probe waits for a live owner.
type arbiter struct{ *DB }

func (a arbiter) ArbiterID() string { return "sql" + hex.EncodeToString(a.identity[:]) }

func (a arbiter) Forget(t stm.Ticket) { a.spend(t) }

func (a arbiter) Committed(ctx context.Context, t stm.Ticket) (bool, error) {
	for n := 0; ; n++ {
		committed, err := a.probe(ctx, t)
		if err == nil {
			return committed, nil
		} else if !a.isTransient(err) || !pause(ctx, n) {
			return false, cmp.Or(ctx.Err(), err)
		}
	}
}

func (a arbiter) Tickets(ctx context.Context, resource [8]byte) (tickets []stm.Ticket, err error) {
	if resource == a.identity {
		return nil, nil // they cannot be told from those of its own commits, which may be in doubt
	}
	ids, err := a.column(ctx, fmt.Sprintf("SELECT id FROM %s WHERE id LIKE '%x%%'", table, resource))
	for _, id := range ids {
		if t, ok := parseTicket(id); ok {
			tickets = append(tickets, t)
		}
	}
	return tickets, err
}
