package history

import (
	"fmt"
	"slices"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

// counter is a boost.Counter.
type counter struct {
	index int
	c     *boost.Counter
	now   int64 // by the record, at the last audit
}

func drawCounter(_ *generator, index int) object { return &counter{index: index} }

func (c *counter) String() string { return fmt.Sprint("counter", c.index) }

func (c *counter) open(*run) error {
	c.c = new(boost.Counter)
	return nil
}

type addition read

func (d addition) String() string { return fmt.Sprintf("add(%d)", d.value) }

func (d addition) replay(s *state) bool {
	sum, _ := s[d.index].(int64)
	s[d.index] = sum + d.value
	return true
}

func (c *counter) get(a *attempt, tx *tl2.Tx) int64 {
	sum := c.c.Get(tx)
	e := a.record(&event{kind: accessed, on: c, access: read{int64(c.index), sum}})
	if !slices.ContainsFunc(a.events, func(e *event) bool { _, adds := e.access.(addition); return adds && e.on == c }) {
		e.outdated = func() bool { return c.now != sum }
	}
	return sum
}

func (c *counter) op(g *generator) op {
	form := oneOf(g, "Add", "Add", "Add", "Get", "Get", "RetryIf3Divides")
	return op{fmt.Sprintf("%v.%s", c, form), func(a *attempt, tx *tl2.Tx) error {
		defer a.run.mayWaitForLock(true)()
		if form == "Add" {
			delta := a.run.clock.Add(1)
			c.c.Add(tx, delta)
			a.record(&event{kind: accessed, on: c, access: addition{int64(c.index), delta}})
		} else if c.get(a, tx)%3 == 0 && form == "RetryIf3Divides" {
			a.retry(tx)
		}
		return nil
	}}
}

func (c *counter) step(g *generator) step { return atomically(c.op(g)) }

func (c *counter) audit(r *run) {
	c.now = 0
	for e := range r.events(accessed) {
		if d, ok := e.access.(addition); ok && e.on == c && e.committed() {
			c.now += d.value
		}
	}
}

func (c *counter) drain(r *run) { r.readLast(c, func(a *attempt, tx *tl2.Tx) { c.get(a, tx) }) }
