package history

import (
	"fmt"
	"slices"

	"github.com/transactors/transactors/tl2"
)

const maxKeys = 7

// row is the value of each key of a table. 0 means that the key is missing.
type row [maxKeys]int64

// table is a structure whose keys act as registers. A range reads every key within
// its bounds, the missing ones too, so a phantom is a stale read like any other.
type table struct {
	index, keys int
	shape       shape
	initial     row
	store       store
	now         row // at the last audit
}

func drawTable(g *generator, index int) object {
	t := &table{index: index, shape: oneOf(g, shapes...)}
	t.keys = min(oneOf(g, 2, 4, maxKeys), t.shape.keys)
	for key := range t.keys {
		t.initial[key] = int64(g.between(0, 1))
	}
	return t
}

func (t *table) String() string { return fmt.Sprint(t.shape.name, t.index) }

func (t *table) open(*run) error {
	t.store = t.shape.make()
	return briefly(func(tx *tl2.Tx) error {
		for key, value := range t.initial {
			if value != 0 {
				t.store.put(tx, key, value)
			}
		}
		return nil
	})
}

// keyAccess is a get, a has (whose value is 0 or 1) or a set.
type keyAccess struct {
	table *table
	form  string
	key   int
	value int64
}

func (k keyAccess) String() string { return fmt.Sprintf("%s[%d]=%d", k.form, k.key, k.value) }

func (k keyAccess) replay(s *state) bool {
	values, written := s[k.table.index].(row)
	if !written {
		values = k.table.initial
	}
	if k.form == "set" {
		values[k.key] = k.value
		s[k.table.index] = values
	}
	return k.agrees(values)
}

func (k keyAccess) agrees(values row) bool {
	if k.form == "has" {
		return k.value == bit(values[k.key] != 0)
	}
	return k.value == values[k.key]
}

func (t *table) note(a *attempt, form string, key int, value int64) {
	k := keyAccess{t, form, key, value}
	e := a.record(&event{kind: accessed, on: t, access: k})
	if !slices.ContainsFunc(a.events, func(e *event) bool {
		own, ok := e.access.(keyAccess)
		return ok && own.table == t && own.key == key && own.form == "set"
	}) {
		e.outdated = func() bool { return !k.agrees(t.now) }
	}
}

func (t *table) op(g *generator) op {
	form := oneOf(g, "Get", "Get", "Get", "Put", "Put", "Update", "Delete", "Delete", "Range", "Range", "RetryIfMissing")
	key := g.between(0, t.keys-1)
	to, text := g.between(key+1, t.keys), fmt.Sprintf("%v.%s(%d)", t, form, key)
	if form == "Range" {
		if g.between(0, 2) == 0 {
			key, to = 0, maxKeys
		}
		text = fmt.Sprintf("%v.Range(%d,%d)", t, key, to)
	}
	return op{text, func(a *attempt, tx *tl2.Tx) error {
		defer a.run.mayWaitForLock(t.shape.boosted)()
		switch form {
		case "Range":
			t.scan(a, tx, key, to)
		case "Delete":
			t.note(a, "has", key, bit(t.store.remove(tx, key)))
			t.note(a, "set", key, 0)
		case "Get", "Update", "RetryIfMissing":
			value := t.store.get(tx, key)
			if t.note(a, "get", key, value); form == "RetryIfMissing" && value == 0 {
				a.retry(tx)
			}
		}
		if form == "Put" || form == "Update" {
			value := min(a.run.clock.Add(1), t.shape.largest)
			t.store.put(tx, key, value)
			t.note(a, "set", key, value)
		}
		return nil
	}}
}

// scan records each entry as it comes, since the attempt may not live to see the
// next. Only the end of the range says which keys are missing.
func (t *table) scan(a *attempt, tx *tl2.Tx, from, to int) {
	var seen [maxKeys]bool
	for key, value := range t.store.scan(tx, from, to) {
		if key < from || key >= to || seen[key] || value == 0 {
			a.run.violate("structure", "%s got %d=%d from %v.Range(%d,%d)", a.name, key, value, t, from, to)
			return
		}
		seen[key] = true
		t.note(a, "get", key, value)
	}
	for key := from; key < min(to, t.keys); key++ {
		if !seen[key] {
			t.note(a, "get", key, 0)
		}
	}
}

func (t *table) step(g *generator) step { return atomically(t.op(g), t.op(g)) }

// audit leaves a boosted structure alone, since to wait for a lock would evict its
// parked holder. The locks put a key's writes in the order of the record.
func (t *table) audit(r *run) {
	if !t.shape.boosted {
		r.inspect(t, func(tx *tl2.Tx) error {
			t.now = row{}
			for key, value := range t.store.scan(tx, 0, maxKeys) {
				t.now[key] = value
			}
			return t.store.check(tx)
		})
		return
	}
	t.now = t.initial
	var latest row
	for e := range r.events(accessed) {
		if k, ok := e.access.(keyAccess); ok && e.on == t && k.form == "set" && e.committed() && e.at > latest[k.key] {
			t.now[k.key], latest[k.key] = k.value, e.at
		}
	}
}

func (t *table) drain(r *run) {
	r.readLast(t, func(a *attempt, tx *tl2.Tx) {
		t.scan(a, tx, 0, maxKeys)
		for key := range t.keys {
			t.note(a, "get", key, t.store.get(tx, key))
		}
	})
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
