package history

import (
	"math"
	"slices"

	"github.com/anishathalye/porcupine"
)

// checkSerializability looks for an order of the committed attempts that respects
// real time and explains every access.
func checkSerializability(r *run) {
	if !linearizable(r.committedAlone()) {
		r.violate("strict serializability", "no order of the committed transactions explains what they read")
	}
}

// unit is attempts that take effect at one instant, in some order.
type unit []*attempt

func (r *run) committedAlone() (units []unit) {
	for _, a := range r.attempts {
		if a.committed() {
			units = append(units, unit{a})
		}
	}
	return units
}

var serial = (&porcupine.NondeterministicModel{
	Init: func() []any { return []any{state{}} },
	Step: func(before, input, _ any) []any { return input.(unit).outcomes(before.(state)) },
}).ToModel()

func linearizable(units []unit) bool {
	var operations []porcupine.Operation
	for _, u := range units {
		call, end := int64(0), int64(math.MaxInt64)
		var accessors unit
		for _, a := range u {
			from, to := a.span()
			call, end = max(call, from), min(end, to)
			if a.lastAccess() != 0 {
				accessors = append(accessors, a)
			}
		}
		if call > end {
			return false
		}
		if len(accessors) > 0 {
			operations = append(operations, porcupine.Operation{Input: accessors, Call: call, Return: end})
		}
	}
	return porcupine.CheckOperations(serial, operations)
}

// span is when the attempt can have taken effect. A receiver comes after its senders.
func (a *attempt) span() (from, to int64) {
	if !a.committed() {
		return a.began, a.lastAccess()
	}
	from = a.began
	for _, sender := range a.senders() {
		from = max(from, sender.finished)
	}
	return from, a.ended
}

func (a *attempt) lastAccess() int64 {
	for _, e := range slices.Backward(a.events) {
		if e.kind == accessed {
			return e.at
		}
	}
	return 0
}

// outcomes returns the states that the legal orders of u lead to from start.
func (u unit) outcomes(start state) (ends []any) {
	type point struct {
		done uint64
		state
	}
	seen := make(map[point]bool)
	for todo := []point{{0, start}}; len(todo) > 0; todo = todo[1:] {
		p := todo[0]
		if p.done == 1<<len(u)-1 {
			ends = append(ends, p.state)
		}
		for i, a := range u {
			if p.done&(1<<i) != 0 {
				continue
			}
			after, legal := a.replay(p.state)
			if next := (point{p.done | 1<<i, after}); legal && !seen[next] {
				seen[next], todo = true, append(todo, next)
			}
		}
	}
	return ends
}

// replay runs the attempt alone. What was rolled back must still have read aright.
func (a *attempt) replay(before state) (after state, legal bool) {
	after = before
	var scopes []state
	for _, e := range a.events {
		switch e.kind {
		case accessed:
			if !e.access.replay(&after) {
				return before, false
			}
		case opened:
			scopes = append(scopes, after)
		case rolledBack:
			after = scopes[len(scopes)-1]
			fallthrough
		case kept:
			scopes = scopes[:len(scopes)-1]
		}
	}
	if !a.committed() {
		return before, true
	}
	return after, true
}
