package pager

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/transactors/transactors/internal/stm"
)

// Txn is one attempt's use of one store, and its stm.Participant. Its writes stay in
// its own memory until it commits.
type Txn struct {
	store *Store
	tx    *stm.Tx
	pin   pin
	view  bool

	reads    []ref // the pages written are among them
	writes   []write
	written  map[*entry]int // places in writes, once there are many
	changes  uint32
	needs    uint64 // the newest version it has read or written
	broken   error  // a page could not be read, so some change may be half made
	favour   int64
	outdated bool // its snapshot has moved past a change to what it read

	commit
}

type write struct {
	ref
	old, page *Page
	scope     uint32 // the scope whose rollback can already restore page
}

var txns = sync.Pool{New: func() any { return new(Txn) }}

// View runs body once, on a snapshot of what has been acknowledged.
func (s *Store) View(ctx context.Context, body func(*stm.Tx) error) error {
	if err := s.Usable(); err != nil {
		return err
	}
	var t *Txn
	return stm.View(ctx, func(tx *stm.Tx) (err error) {
		t, err = s.enlist(tx, true)
		return err
	}, func(tx *stm.Tx) error {
		if err := cmp.Or(body(tx), t.broken); err != nil {
			return err
		}
		return s.awaitDurable(t.needs) // only what an opening without syncs has acknowledged can be pending
	})
}

// Join returns tx's use of the store, which begins at the first call.
func (s *Store) Join(tx *stm.Tx) (*Txn, error) {
	if err := cmp.Or(tx.Usable(), s.Usable()); err != nil {
		return nil, err
	}
	for _, p := range tx.Participants() {
		if t, ok := p.(*Txn); ok && t.store.rank == s.rank {
			if t.store != s {
				return nil, stm.Misuse("durable: one transaction cannot use two openings of " + s.dir)
			}
			if !t.view && s.closed() {
				return nil, ErrClosed
			}
			return t, t.broken
		}
	}
	tx.RefuseView()
	t, err := s.enlist(tx, false)
	if err == nil {
		tx.Extend() // the variables that it has read must hold at this snapshot too
	}
	return t, err
}

func (s *Store) enlist(tx *stm.Tx, view bool) (*Txn, error) {
	t, _ := txns.Get().(*Txn)
	if err := s.pin(&t.pin, !view); err != nil {
		return nil, err
	}
	t.store, t.tx, t.view = s, tx, view
	tx.Enlist(t)
	if lease := tx.LeaseLeft(); lease >= favourFrom {
		if t.favour, t.broken = s.claimFavour(tx.Context(), lease, !stm.Occupies(tx.Participants())); t.broken != nil {
			return nil, t.broken
		}
	}
	t.broken = s.follow(t.pin.snapshot)
	return t, t.broken
}

// failure is the panic by which Read and Write report damage.
type failure struct{ error }

// Fail ends the operation with err, and keeps the transaction from committing.
func (t *Txn) Fail(err error) {
	t.broken = err
	panic(failure{err})
}

// Damaged fails for a page that passes its checksum and still makes no sense.
func (t *Txn) Damaged(what string) { t.Fail(damaged(t.store.path(dataName), "%s", what)) }

// Catch turns Fail into an error. Defer it in every function that hands a Txn's pages
// to code that cannot return one. Other panics pass.
func (t *Txn) Catch(err *error) {
	if t.broken == nil {
		return
	}
	switch value := recover().(type) {
	case nil, failure:
		*err = t.broken
	default:
		panic(value)
	}
}

// Writable returns why the transaction cannot write, if it cannot.
func (t *Txn) Writable() error {
	if t.view {
		return ErrReadOnly
	}
	return t.store.writable()
}

// Changes is a number that differs after any write, or undo of one.
func (t *Txn) Changes() uint32 { return t.changes }

// Read returns a page, which must not be changed. It stays valid until the attempt
// ends, but shows later writes if own.
func (t *Txn) Read(space *Space, number uint32) (page *Page, own bool) {
	if number >= MaxPages {
		t.Damaged("a page number is out of range")
	}
	e := space.ref(number)
	if len(t.writes) > 0 {
		if w := t.find(e); w != nil {
			return w.page, true
		}
	}
	if !t.view {
		t.note(e)
	}
	sound := &e.sound
	if v := e.at(t.pin.snapshot); v != nil {
		page, sound, t.needs = v.page, &v.sound, max(t.needs, v.position)
	} else if page = e.base.Load(); page == nil {
		return &blank, false
	}
	if !sound.Load() {
		if !page.sound(e.id) {
			t.Damaged(t.store.describe(e) + " fails its checksum")
		}
		sound.Store(true)
	}
	return page, false
}

func (t *Txn) note(e ref) {
	const recent, dedupeFrom = 4, 1024
	n := len(t.reads)
	if slices.Contains(t.reads[max(0, n-recent):], e) {
		return
	}
	if n == cap(t.reads) && n >= dedupeFrom {
		slices.SortFunc(t.reads, func(a, b ref) int { return cmp.Compare(a.id, b.id) })
		t.reads = slices.Compact(t.reads)
		t.reads = slices.Grow(t.reads, len(t.reads))
	}
	t.reads = append(t.reads, e)
}

func (t *Txn) find(e ref) *write {
	if t.written != nil {
		if at, ok := t.written[e.entry]; ok {
			return &t.writes[at]
		}
		return nil
	}
	for i := range t.writes {
		if t.writes[i].entry == e.entry {
			return &t.writes[i]
		}
	}
	return nil
}

// Write returns the transaction's own copy of a page, to change until the next scope
// opens or closes. The caller has checked Writable.
func (t *Txn) Write(space *Space, number uint32) *Page {
	const linearLimit = 8
	old, own := t.Read(space, number)
	e, scope := space.ref(number), t.tx.ScopeID()
	t.changes++
	if own {
		w := t.find(e)
		if scope != 0 && w.scope != scope {
			was := *w
			w.page, w.scope = clone(w.page), scope
			t.tx.OnUndo(func() { *t.find(e), t.changes = was, t.changes+1 })
		}
		return w.page
	}
	at := len(t.writes)
	if t.writes = append(t.writes, write{e, old, clone(old), scope}); t.written == nil && at >= linearLimit {
		t.written = make(map[*entry]int)
	}
	for i := len(t.written); t.written != nil && i <= at; i++ {
		t.written[t.writes[i].entry] = i
	}
	if scope != 0 {
		t.tx.OnUndo(func() {
			delete(t.written, e.entry)
			t.writes, t.changes = stm.Truncate(t.writes, at), t.changes+1
		})
	}
	return t.writes[at].page
}

// clone does not zero the page first, as new would.
func clone(p *Page) *Page { return (*Page)(slices.Clone(p[:])) }

func (t *Txn) stale(since uint64) bool {
	return slices.ContainsFunc(t.reads, func(e ref) bool { return e.changedSince(since) })
}

// Advance implements stm.Snapshotter. Stores that were advanced one after the other
// would be of different instants, so it goes on until all are current at once.
func (t *Txn) Advance() error {
	all := t.tx.Participants()
	if len(all) == 1 {
		return t.advance()
	}
	for moved := true; moved; {
		moved = false
		stores := 0
		for _, p := range all {
			if o, ok := p.(*Txn); ok {
				was := o.pin.snapshot
				if err := cmp.Or(o.advance(), t.tx.Context().Err()); err != nil {
					return err
				}
				moved, stores = moved || o.pin.snapshot != was, stores+1
			}
		}
		moved = moved && stores > 1
	}
	return nil
}

func (t *Txn) advance() error {
	was := t.pin.snapshot
	if t.view {
		return nil
	}
	if err := t.awaitDeciding(); err != nil || t.store.shared.head.Load() == was {
		return err
	}
	t.store.advance(&t.pin)
	if err := t.store.follow(t.pin.snapshot); err != nil {
		return err
	}
	if t.outdated = t.stale(was); t.outdated {
		return stm.ErrRerun
	}
	return nil
}

// Finish implements stm.Participant.
func (t *Txn) Finish(committed bool) {
	s, ctx := t.store, t.tx.CommitContext()
	if !committed && !t.tx.Rerunning() {
		_ = s.awaitDurable(t.needs) // its error may tell of what it read; if this fails, so be it
	}
	if t.favour != 0 {
		s.shared.favoured.CompareAndSwap(t.favour, 0)
	}
	var checkpoint <-chan struct{}
	if committed && len(t.writes) > 0 {
		checkpoint = s.keepUp()
	}
	s.unpin(&t.pin)
	stm.Recycle(&t.reads)
	stm.Recycle(&t.writes)
	if cap(t.record) > keptRecord {
		t.record = nil
	}
	*t = Txn{reads: t.reads, writes: t.writes, commit: commit{record: t.record[:0]}}
	txns.Put(t)
	if checkpoint != nil {
		s.awaitCheckpoint(ctx, checkpoint)
	}
}
