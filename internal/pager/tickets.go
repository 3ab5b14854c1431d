package pager

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/transactors/transactors/internal/stm"
)

// The store decides for prepared transactions elsewhere by writing their tickets in the
// record that commits. They are in space 1, in the page that their last byte picks, so
// that two commits seldom conflict over them. A slot of zeros is free.
const (
	ticketSpace = 1
	ticketPages = 256
	ticketSize  = len(stm.Ticket{})
)

func ticketPage(ticket stm.Ticket) uint32 { return uint32(ticket[ticketSize-1]) }

// spentTickets are those that the next write to their page can erase.
type spentTickets struct {
	// mu guards byPage. Rank: leaf.
	mu     sync.Mutex
	byPage map[uint32]map[stm.Ticket]uint64 // with a position in the log by which each was recorded
}

// eachTicket calls visit with each slot of a page, until it returns false.
func eachTicket(page *Page, visit func(slot *stm.Ticket) bool) {
	for at := 0; at+ticketSize <= Payload && visit((*stm.Ticket)(page[at:])); {
		at += ticketSize
	}
}

// Record implements stm.Recorder.
func (t *Txn) Record(ticket stm.Ticket) (_ stm.Arbiter, err error) {
	defer t.Catch(&err)
	s, number := t.store, ticketPage(ticket)
	_, rewritten := t.Read(s.Space(ticketSpace), number)
	page := t.Write(s.Space(ticketSpace), number)
	s.spent.mu.Lock()
	defer s.spent.mu.Unlock()
	spent, placed := s.spent.byPage[number], false
	var erased []stm.Ticket // they stay spent, since this commit may yet fail
	eachTicket(page, func(slot *stm.Ticket) bool {
		if _, ok := spent[*slot]; ok {
			erased, *slot = append(erased, *slot), stm.Ticket{}
		}
		if !placed && *slot == (stm.Ticket{}) {
			*slot, placed = ticket, true
		}
		return true
	})
	// One that the page lacks is gone for good, unless it is newer than the snapshot or was
	// erased by this same commit.
	maps.DeleteFunc(spent, func(old stm.Ticket, position uint64) bool {
		return !rewritten && position <= t.pin.snapshot && !slices.Contains(erased, old)
	})
	if !placed {
		return nil, fmt.Errorf("durable: %s has too many records of prepared transactions: recover their databases", s.dir)
	}
	return arbiter{s}, nil
}

// Arbiter returns what answers for the store's tickets.
func (s *Store) Arbiter() stm.Arbiter { return arbiter{s} }

type arbiter struct{ *Store }

func (a arbiter) ArbiterID() string { return strings.ReplaceAll(a.rank, " ", "") }

func (a arbiter) Forget(ticket stm.Ticket) {
	var p pin
	if a.pin(&p, true) != nil {
		return // the store is closed, and a later recovery forgets it
	}
	defer a.unpin(&p)
	a.spent.mu.Lock()
	defer a.spent.mu.Unlock()
	number := ticketPage(ticket)
	if a.spent.byPage == nil {
		a.spent.byPage = make(map[uint32]map[stm.Ticket]uint64)
	}
	if a.spent.byPage[number] == nil {
		a.spent.byPage[number] = make(map[stm.Ticket]uint64)
	}
	a.spent.byPage[number][ticket] = p.snapshot
}

// Committed fences by taking the write lock: the owner has it from before it prepares
// anything until its record is in the log, or never will be.
func (a arbiter) Committed(ctx context.Context, ticket stm.Ticket) (bool, error) {
	var p pin
	if err := a.pin(&p, false); err != nil {
		return false, err
	}
	defer a.unpin(&p)
	if err := a.writeLock.lock(ctx); err != nil {
		return false, err
	}
	err := a.mendTail()
	if a.writeLock.unlock(); err == nil {
		err = a.syncTo(a.shared.head.Load())
	}
	if err != nil {
		return false, err
	}
	tickets, err := a.tickets(ctx, ticketPage(ticket), ticketPage(ticket)+1)
	return slices.Contains(tickets, ticket), err
}

func (a arbiter) Tickets(ctx context.Context, resource [8]byte) ([]stm.Ticket, error) {
	tickets, err := a.tickets(ctx, 0, ticketPages)
	return slices.DeleteFunc(tickets, func(t stm.Ticket) bool { return [8]byte(t[:]) != resource }), err
}

func (a arbiter) tickets(ctx context.Context, from, to uint32) (all []stm.Ticket, err error) {
	err = stm.Run(ctx, func(tx *stm.Tx) (err error) {
		t, err := a.Join(tx)
		if err != nil {
			return err
		}
		defer t.Catch(&err)
		all = nil
		for number := from; number < to; number++ {
			page, _ := t.Read(a.Space(ticketSpace), number)
			eachTicket(page, func(slot *stm.Ticket) bool {
				if *slot != (stm.Ticket{}) {
					all = append(all, *slot)
				}
				return true
			})
		}
		return nil
	})
	return all, err
}
