package history

import (
	"context"
	"fmt"
	"strings"

	"github.com/transactors/transactors/tl2"
)

// program is shared objects and waves of threads that use them. A wave starts
// when all before it have finished or are parked, and may wake those.
type program struct {
	objects []object
	waves   [][]thread
}

type thread []step

// step is a transaction, or an operation outside one.
type step struct {
	text   string
	body   []op
	direct func(context.Context, *attempt) error
}

// op is an operation inside a transaction.
type op struct {
	text string
	run  func(*attempt, *tl2.Tx) error
}

// object is one shared thing. To add a kind, implement this and list it in kinds.
//
// One with serializable state records accesses, and one that carries messages
// records sends and receives; the checkers need to know no more about it.
type object interface {
	fmt.Stringer
	// open makes the real thing afresh, inside the bubble.
	open(*run) error
	// op draws an operation for use in a transaction.
	op(*generator) op
	// step draws a step that uses nothing else.
	step(*generator) step
	// audit compares the real thing with the record while nothing runs. It must
	// wake nobody, or it would hide a lost wake-up.
	audit(*run)
	// drain records what is left at the end.
	drain(*run)
}

func describe(ops []op) string {
	texts := make([]string, len(ops))
	for i, o := range ops {
		texts[i] = o.text
	}
	return "{" + strings.Join(texts, "; ") + "}"
}

func atomically(body ...op) step { return step{text: "Atomically" + describe(body), body: body} }

func (p *program) String() string {
	var b strings.Builder
	n := 0
	for w, wave := range p.waves {
		for _, steps := range wave {
			for i, s := range steps {
				fmt.Fprintf(&b, "  wave %d, t%d.%d: %s\n", w, n, i, s.text)
			}
			n++
		}
	}
	return b.String()
}
