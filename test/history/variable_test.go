package history

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/tl2"
)

// variable is a tl2.Var. No value is written twice, so a read names its writer.
type variable struct {
	index int
	v     *tl2.Var[int64]
	now   int64 // at the last audit
}

func drawVariable(_ *generator, index int) object { return &variable{index: index} }

func (v *variable) String() string { return fmt.Sprint("v", v.index) }

func (v *variable) open(*run) error {
	v.v = tl2.NewVar[int64](0)
	return nil
}

type (
	read  struct{ index, value int64 }
	write read
)

func (r read) String() string  { return fmt.Sprintf("get=%d", r.value) }
func (w write) String() string { return fmt.Sprintf("set(%d)", w.value) }

func (r read) replay(s *state) bool {
	value, _ := s[r.index].(int64)
	return value == r.value
}

func (w write) replay(s *state) bool {
	s[w.index] = w.value
	return true
}

func (v *variable) saw(a *attempt, value int64) int64 {
	e := &event{kind: accessed, on: v, access: read{int64(v.index), value}}
	if !slices.ContainsFunc(a.events, func(e *event) bool { return e.access == write{int64(v.index), value} }) {
		e.outdated = func() bool { return v.now != value }
	}
	a.record(e)
	return value
}

func (v *variable) set(a *attempt, store func(int64)) {
	value := a.run.clock.Add(1)
	store(value)
	a.record(&event{kind: accessed, on: v, access: write{int64(v.index), value}})
}

func (v *variable) op(g *generator) op {
	form := oneOf(g, "Get", "Get", "Get", "Get", "Set", "Set", "Update", "Update", "RetryIf3Divides")
	return op{fmt.Sprintf("%v.%s", v, form), func(a *attempt, tx *tl2.Tx) error {
		if form != "Set" {
			if value := v.saw(a, v.v.Get(tx)); form == "RetryIf3Divides" && value%3 == 0 {
				a.retry(tx)
			}
		}
		if form == "Set" || form == "Update" {
			v.set(a, func(value int64) { v.v.Set(tx, value) })
		}
		return nil
	}}
}

func (v *variable) step(g *generator) step {
	form := oneOf(g, "Load", "Store")
	return step{text: fmt.Sprintf("%v.%s", v, form), direct: func(_ context.Context, a *attempt) error {
		if form == "Load" {
			v.saw(a, v.v.Load())
		} else {
			v.set(a, v.v.Store)
		}
		return nil
	}}
}

// audit reads in a transaction, because Load could not give up on a lock.
func (v *variable) audit(r *run) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	var err error
	if v.now, err = tl2.Compute(ctx, func(tx *tl2.Tx) (int64, error) { return v.v.Get(tx), nil }); err != nil {
		r.violate("locks", "%v is locked, and no commit is under way", v)
	}
}

func (v *variable) drain(r *run) {
	r.perform(context.Background(), "end", step{direct: func(_ context.Context, a *attempt) error {
		v.saw(a, v.v.Load())
		return nil
	}})
}
