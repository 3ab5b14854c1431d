package diagnose

import (
	"log/slog"
	"math/bits"
	"sync/atomic"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/transactor"
)

// Collector counts what the process's transactions do, in bounded memory. It is
// safe for concurrent use. The zero Collector counts nothing.
type Collector struct {
	system    *transactor.System
	cancel    func()
	commits   atomic.Uint64
	aborts    [observe.Causes]atomic.Uint64
	clusters  [bits.UintSize]atomic.Uint64 // by the size's logarithm, rounded up
	contended ranking
}

// NewCollector starts counting. Transactions are slower until [Collector.Close].
func NewCollector(system *transactor.System) *Collector {
	c := &Collector{system: system}
	c.cancel = observe.Subscribe(c.record)
	return c
}

// Close stops counting. The counts can still be read. It may be called many times.
func (c *Collector) Close() {
	if c.cancel != nil {
		c.cancel()
	}
}

func (c *Collector) record(e observe.Event) {
	switch e.Kind {
	case observe.Committed:
		c.commits.Add(1)
	case observe.Aborted:
		c.aborts[e.Cause].Add(1)
		if e.Subject != "" {
			c.contended.add(e.Subject)
		}
	case observe.Clustered:
		if size := uint(len(e.Members)); size > 1 {
			c.clusters[bits.Len(size-1)].Add(1)
		}
	default:
	}
}

// Stats returns the counts so far, and the mailboxes' depths now.
func (c *Collector) Stats() Stats {
	s := Stats{
		Commits: c.commits.Load(), Contended: c.contended.top(),
		Aborts: make(map[string]uint64), Clusters: make(map[int]uint64), Mailboxes: make(map[string]int),
	}
	for cause := observe.Conflict; cause < observe.Causes; cause++ {
		if n := c.aborts[cause].Load(); n > 0 {
			s.Aborts[cause.String()] = n
		}
	}
	for i := range c.clusters {
		if n := c.clusters[i].Load(); n > 0 {
			s.Clusters[1<<i] = n
		}
	}
	for _, info := range c.system.Transactors() {
		s.Mailboxes[info.Name] = info.Mailbox
	}
	return s
}

// LogValue implements [slog.LogValuer] with the current [Collector.Stats].
func (c *Collector) LogValue() slog.Value { return c.Stats().LogValue() }
