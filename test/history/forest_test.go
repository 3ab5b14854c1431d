package history

import (
	"fmt"
	"slices"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/cop"
)

const elements = 6

// forest is a cop.UnionFind.
type forest struct {
	index int
	u     *cop.UnionFind
	roots [elements]int // at the last audit
}

func drawForest(_ *generator, index int) object { return &forest{index: index} }

func (f *forest) String() string { return fmt.Sprint("forest", f.index) }

func (f *forest) open(*run) error {
	f.u = cop.NewUnionFind(elements)
	return nil
}

// pairAccess found whether x and y were in one set, and may then have joined them.
type pairAccess struct {
	index, x, y    int
	together, join bool
}

func (p pairAccess) String() string {
	return fmt.Sprintf("together(%d,%d,join=%t)=%t", p.x, p.y, p.join, p.together)
}

// replay keeps, for each element, a bit for each member of its set.
func (p pairAccess) replay(s *state) bool {
	sets, _ := s[p.index].([elements]uint8)
	together := p.x == p.y || sets[p.x]&(1<<p.y) != 0
	if p.join && !together {
		both := sets[p.x] | sets[p.y] | 1<<p.x | 1<<p.y
		for i := range sets {
			if both&(1<<i) != 0 {
				sets[i] = both
			}
		}
		s[p.index] = sets
	}
	return together == p.together
}

func (f *forest) ask(a *attempt, tx *tl2.Tx, x, y int, join bool) (together bool) {
	if join {
		together = !f.u.Union(tx, x, y)
	} else {
		root := f.u.Find(tx, x)
		together = root == f.u.Find(tx, y)
	}
	e := a.record(&event{kind: accessed, on: f, access: pairAccess{f.index, x, y, together, join}})
	if !slices.ContainsFunc(a.events, func(e *event) bool { p, _ := e.access.(pairAccess); return p.join && e.on == f }) {
		e.outdated = func() bool { return together != (f.roots[x] == f.roots[y]) }
	}
	return together
}

func (f *forest) op(g *generator) op {
	form := oneOf(g, "Union", "Union", "Union", "Together", "Together", "Together", "RetryIfApart")
	x, y := g.between(0, elements-1), g.between(0, elements-1)
	return op{fmt.Sprintf("%v.%s(%d,%d)", f, form, x, y), func(a *attempt, tx *tl2.Tx) error {
		if !f.ask(a, tx, x, y, form == "Union") && form == "RetryIfApart" {
			a.retry(tx)
		}
		return nil
	}}
}

func (f *forest) step(g *generator) step { return atomically(f.op(g)) }

func (f *forest) audit(r *run) {
	r.inspect(f, func(tx *tl2.Tx) error {
		for x := range f.roots {
			f.roots[x] = f.u.Find(tx, x)
		}
		return (*oblivious.UnionFind)(f.u).Check((*stm.Tx)(tx))
	})
}

func (f *forest) drain(r *run) {
	r.readLast(f, func(a *attempt, tx *tl2.Tx) {
		for x := range elements {
			for y := range x {
				f.ask(a, tx, x, y, false)
			}
		}
	})
}
