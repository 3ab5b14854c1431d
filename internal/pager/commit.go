package pager

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// A commit takes the write lock, validates its reads, appends its record, and releases
// the lock. Only then does it wait for the sync, so a hot page does not cost one each.
// Others can read its pages meanwhile, but they too wait for that sync before they
// return or publish any variable. A View sees only what is past that point.

// keptRecord is the largest buffer that a pooled Txn keeps.
const keptRecord = 1 << 20

type commit struct {
	absorbed []*Txn // the other members of its cluster that use the store
	record   []byte
	locked   bool
	decided  chan struct{} // see deciding.go
	end      uint64        // of its record
	abstains bool
	spread   bool // the commit has parts on other machines; see Validate
	occupies bool // it has a stm.Occupier, for which a favoured transaction may be waiting
}

var (
	_ stm.Decider     = (*Txn)(nil)
	_ stm.Sharer      = (*Txn)(nil)
	_ stm.Snapshotter = (*Txn)(nil)
)

// Rank implements stm.Ranked.
func (t *Txn) Rank() string { return t.store.rank }

// Store returns the store that t uses.
func (t *Txn) Store() *Store { return t.store }

type footprint struct {
	store *Store
	id    pageID
}

func (f footprint) String() string { return fmt.Sprintf("%v in %s", f.id, f.store.dir) }

// Footprint implements stm.Sharer.
func (t *Txn) Footprint(visit func(fmt.Stringer, bool)) {
	for _, e := range t.reads {
		visit(footprint{t.store, e.id}, t.find(e) != nil)
	}
}

// Absorb implements stm.Sharer.
func (t *Txn) Absorb(other stm.Participant) bool {
	o, ok := other.(*Txn)
	if ok = ok && o.store == t.store; ok {
		t.absorbed = append(t.absorbed, o)
	}
	return ok
}

// Plan implements stm.Planner. Two openings of one store would wait for each other's lock.
func (t *Txn) Plan(all []stm.Participant) error {
	t.occupies = stm.Occupies(all)
	// To lock late would be out of rank if a store that comes after this one is written.
	t.spread = slices.ContainsFunc(all, stm.Distributed) && !slices.ContainsFunc(all, func(p stm.Participant) bool {
		o, ok := p.(*Txn)
		return ok && !o.Abstains() && o.Rank() > t.Rank()
	})
	for _, p := range all {
		if o, ok := p.(*Txn); ok && o != t && o.Rank() == t.Rank() {
			return stm.Misuse("durable: one cluster cannot use two openings of " + t.store.dir)
		} else if ok && o != t && !o.Abstains() && !t.Abstains() {
			return stm.Misuse(fmt.Sprintf("durable: one commit cannot write two stores, %s and %s: a crash could keep one half",
				t.store.dir, o.store.dir))
		}
	}
	return nil
}

// any reports whether f holds for t or for one that it acts for.
func (t *Txn) any(f func(*Txn) bool) bool { return f(t) || slices.ContainsFunc(t.absorbed, f) }

// Abstains implements stm.Abstainer.
func (t *Txn) Abstains() bool { return !t.any(func(t *Txn) bool { return len(t.writes) > 0 }) }

// Lock implements stm.Participant. Even a reader takes the lock if it writes anything
// else, or it and a writer could each pass against what the other is about to change.
func (t *Txn) Lock() (err error) {
	if t.any(func(t *Txn) bool { err = t.broken; return err != nil }) {
		return err
	}
	tx := t.tx
	t.abstains = t.Abstains()
	if t.view || t.abstains && (t.spread || tx.ReadOnly() && tx.Peer() == nil && len(tx.Participants()) == 1) {
		return nil
	}
	return t.lock()
}

func (t *Txn) lock() (err error) {
	tx, s := t.tx, t.store
	if !t.abstains {
		if err := t.encode(); err != nil {
			return err
		}
	}
	ctx := tx.CommitContext()
	var start time.Time
	if t.occupies {
		start = time.Now()
	}
	mayGo := func() (bool, error) {
		_, ok := s.unfavoured(func(until int64) bool { return t.any(func(t *Txn) bool { return t.favour == until }) })
		if ok = ok || t.abstains; !ok && t.occupies && time.Since(start) >= stm.OccupierWait {
			return false, stm.ErrGiveWay
		}
		return ok, nil
	}
	for ok := false; !ok; {
		if err := s.poll(ctx, mayGo); err != nil {
			return err
		}
		if err := s.writeLock.lock(ctx); err != nil {
			return err
		}
		if ok, _ = mayGo(); !ok {
			s.writeLock.unlock()
		}
	}
	t.locked = true
	if err = s.mendTail(); err == nil {
		err = s.follow(s.shared.head.Load())
	}
	if err == nil && !t.abstains && (len(tx.Reads()) > 0 || tx.Peer() != nil || len(tx.Participants()) > 1) {
		err = t.announce(ctx)
	}
	if err != nil {
		t.Unlock()
	}
	return err
}

func (t *Txn) encode() error {
	record := t.record[:0]
	record = append(record, make([]byte, recordHeader)...)
	t.any(func(t *Txn) bool {
		for _, w := range t.writes {
			w.page.seal(w.id)
			record = appendChange(record, w.id, w.old, w.page)
		}
		return false
	})
	if t.record = record; len(record) > maxRecord {
		return fmt.Errorf("durable: the transaction changes %d bytes, and the limit is %d", len(record), maxRecord)
	}
	return nil
}

// mendTail publishes a record that its writer finished and did not live to announce.
// A partial one is left to be written over. It needs the write lock.
func (s *Store) mendTail() error {
	if s.shared.writing.Load() == 0 {
		return nil
	}
	head := s.shared.head.Load()
	limit, err := s.log.end(head)
	if err != nil {
		return err
	}
	end, err := s.log.scan(head, limit, s.salt, func(scanned) error { return nil })
	if err != nil && !errors.Is(err, errBadRecord) {
		return err
	}
	s.shared.head.Store(end)
	s.shared.writing.Store(0)
	return nil
}

// Unlock implements stm.Participant.
func (t *Txn) Unlock() {
	if t.locked {
		t.locked = false
		t.withdraw()
		t.store.writeLock.unlock()
	}
}

// Validate implements stm.Participant. A reader whose commit is spread over machines has the
// lock only here: ranks order nothing between machines, so to hold it longer could deadlock.
func (t *Txn) Validate() error {
	if t.spread && t.abstains && !t.view {
		if err := t.lock(); err != nil {
			return err
		}
		defer t.Unlock()
	}
	if t.locked && t.any(func(t *Txn) bool { return t.stale(t.pin.snapshot) }) {
		return stm.ErrRerun
	}
	return nil
}

// Prepare implements stm.Participant, for a transaction that has only read.
func (t *Txn) Prepare() error {
	t.Unlock()
	var needs uint64
	t.any(func(t *Txn) bool { needs = max(needs, t.needs); return false })
	return t.store.awaitDurable(needs)
}

func (s *Store) awaitDurable(position uint64) error {
	if !s.options.NoSync {
		if err := s.syncTo(position); err != nil {
			return err
		}
	}
	raise(&s.shared.acked, position) // even another's sync may not have got to that yet
	return nil
}

// Decide implements stm.Decider.
func (t *Txn) Decide() error {
	s := t.store
	if err := s.writable(); err != nil {
		return err
	}
	start := s.shared.head.Load()
	record := sealRecord(t.record, s.salt, start, s.shared.synced.Load())
	t.end = start + uint64(len(record))
	if err := s.log.reserve(start, t.end); err != nil {
		return err
	}
	s.shared.writing.Store(1)
	if err := s.log.write(record, start); err != nil {
		// All that counts may have been written all the same.
		if s.mendTail() != nil {
			return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, err)
		}
		if s.shared.head.Load() == start {
			return err
		}
	} else {
		t.publish()
	}
	t.Unlock()
	s.changed.Broadcast()
	if err := s.awaitDurable(t.end); err != nil {
		return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, err)
	}
	return nil
}

// publish raises head last, so that no reader in this process has to wait for the pages.
func (t *Txn) publish() {
	s, end := t.store, t.end
	s.following.Lock()
	t.any(func(t *Txn) bool {
		for _, w := range t.writes {
			s.install(w.ref, w.page, end).sound.Store(true)
		}
		return false
	})
	s.followed.Store(end)
	s.following.Unlock()
	s.shared.head.Store(end)
	s.shared.writing.Store(0)
}

// Resolve implements stm.Decider. It tries until the record is durable or known not to
// be in the log. Only closing the store makes it give up.
func (t *Txn) Resolve() error {
	s := t.store
	err := s.poll(context.Background(), func() (bool, error) {
		if t.locked {
			if s.mendTail() != nil {
				return false, nil
			}
			written := s.shared.head.Load() == t.end
			if t.Unlock(); !written {
				return false, fmt.Errorf("durable: the commit could not be written to the log of %s", s.dir)
			}
		}
		return s.resync(t.end) == nil, nil
	})
	if errors.Is(err, ErrClosed) {
		return fmt.Errorf("%w: %w before it could be synced; reopen it to see", stm.ErrOutcomeUnknown, err)
	}
	return err
}

// Apply implements stm.Participant. Decide or Prepare has done it all.
func (t *Txn) Apply() {}
