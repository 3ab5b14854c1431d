package remote

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2/sqltx"
)

const (
	outcomeCommit = "commit"
	outcomeAbort  = "abort"
)

// decisionID is a node, a batch of its commits, and a number in that. None is used twice.
type decisionID [14]byte

func (d decisionID) batchKey() string { return fmt.Sprintf("d.%x.%x", d[:6], d[6:10]) }
func (d decisionID) key() string      { return fmt.Sprintf("%s.%x", d.batchKey(), d[10:]) }

func parseDecision(text string) (d decisionID, ok bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(d) {
		return d, false
	}
	return decisionID(raw), true
}

// decide proposes an outcome, and reports whether the one that stands is to commit. It asks
// until it knows, or ctx ends.
func (b *bucket) decide(ctx context.Context, d decisionID, proposal string) (committed bool, err error) {
	err = b.persist(ctx, func(ctx context.Context) error {
		outcome, err := b.settle(ctx, d.key(), proposal)
		committed = outcome == outcomeCommit
		return err
	})
	return committed, err
}

// decisions is the records that this node has written, or may write. One is removed once every
// branch has carried it out. They go in batches, since a removal costs as much as a write.
type decisions struct {
	// mu guards the rest, and the batches. Rank: leaf.
	mu      sync.Mutex
	made    uint32
	current *batch
	closed  []*batch
}

type batch struct {
	id      decisionID
	issued  uint32
	open    int
	written []decisionID // and carried out
	kept    bool         // some record is still needed, by a branch that never answered
}

// decision is one commit's record.
type decision struct {
	id    decisionID
	node  *Node
	batch *batch
	// users counts the coordinator and its own prepared participants.
	users   atomic.Int32
	written atomic.Bool // or may have been
	needed  atomic.Bool
}

func (n *Node) newDecision() *decision {
	ds := &n.decisions
	ds.mu.Lock()
	defer ds.mu.Unlock()
	if ds.current == nil {
		ds.made++
		ds.current = new(batch)
		copy(ds.current.id[:], n.id[:])
		binary.BigEndian.PutUint32(ds.current.id[6:], ds.made)
	}
	b := ds.current
	b.issued, b.open = b.issued+1, b.open+1
	d := &decision{id: b.id, node: n, batch: b}
	binary.BigEndian.PutUint32(d.id[10:], b.issued)
	d.users.Store(1)
	return d
}

func (d *decision) release() {
	if d.users.Add(-1) != 0 {
		return
	}
	ds := &d.node.decisions
	ds.mu.Lock()
	defer ds.mu.Unlock()
	if d.batch.open--; d.needed.Load() {
		d.batch.kept = true
	} else if d.written.Load() {
		d.batch.written = append(d.batch.written, d.id)
	}
}

// purgeDecisions removes records from the bucket's stream. To delete a key would leave a marker.
func (n *Node) purgeDecisions(ctx context.Context) {
	ds := &n.decisions
	ds.mu.Lock()
	if ds.current != nil {
		ds.closed, ds.current = append(ds.closed, ds.current), nil
	}
	var finished, waiting []*batch
	for _, b := range ds.closed {
		if b.open == 0 {
			finished = append(finished, b)
		} else {
			waiting = append(waiting, b)
		}
	}
	ds.closed = waiting
	ds.mu.Unlock()
	for len(finished) > 0 && n.purgeBatch(ctx, finished[0]) == nil {
		finished = finished[1:]
	}
	ds.mu.Lock()
	ds.closed = append(ds.closed, finished...)
	ds.mu.Unlock()
}

func (n *Node) purgeBatch(ctx context.Context, b *batch) error {
	purge := func(keys string) error {
		return n.bucket.once(ctx, func(ctx context.Context) error {
			return n.bucket.stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+n.namespace+"."+keys))
		})
	}
	if !b.kept && len(b.written) > 0 {
		return purge(b.id.batchKey() + ".*")
	}
	for ; len(b.written) > 0; b.written = b.written[1:] {
		if err := purge(b.written[0].key()); err != nil {
			return err
		}
	}
	return nil
}

// Decider returns the node's bucket as what [sqltx.DB.Recover] needs for transactions that a
// database prepared beside remote calls. Any node of the namespace will do.
func (n *Node) Decider() sqltx.Decider {
	if n.usable() != nil {
		return sqltx.Decider{}
	}
	return sqltx.Decider(stm.AuthorityOf(arbiter{bucket: n.bucket}))
}

// arbiter finds a ticket's record by the decision that is written in the ticket.
type arbiter struct {
	bucket *bucket
	forget func()
}

// nameTicket gives the nth ticket of one part of a commit its bytes.
func nameTicket(t *stm.Ticket, d decisionID, ordinal uint8, n int) error {
	if n > 0xff {
		return errors.New("remote: a transaction prepares too many databases on one node")
	}
	copy(t[8:], d[:])
	t[22], t[23] = ordinal, byte(n)
	return nil
}

func (a arbiter) ArbiterID() string { return "nats" + a.bucket.id }

func (a arbiter) Committed(ctx context.Context, t stm.Ticket) (bool, error) {
	return a.bucket.decide(ctx, decisionID(t[8:]), outcomeAbort)
}

// Tickets has none to offer: a record is for a whole commit, and only its coordinator knows
// who else needs it.
func (arbiter) Tickets(context.Context, [8]byte) ([]stm.Ticket, error) { return nil, nil }

func (a arbiter) Forget(stm.Ticket) {
	if a.forget != nil {
		a.forget()
	}
}
