package diagnose

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/transactors/transactors/transactor"
)

// Every name is written as a Go string literal, so none can start a line of its own
// or reach a terminal as a control sequence.

// String returns the snapshot as text for people to read.
func (s Snapshot) String() string {
	var b strings.Builder
	titles := make(map[int]string)
	for _, t := range s.Transactions {
		titles[t.ID] = t.title()
	}
	fmt.Fprintf(&b, "transactions: %d\n", len(s.Transactions))
	for _, t := range s.Transactions {
		fmt.Fprintf(&b, "  %s is %s\n", t.title(), t.state())
		for _, id := range t.DependsOn {
			fmt.Fprintf(&b, "    depends on %s\n", titles[id])
		}
	}
	fmt.Fprintf(&b, "transactors: %d\n", len(s.Transactors))
	for _, info := range s.Transactors {
		fmt.Fprintf(&b, "  %s\n", describe(info))
	}
	return b.String()
}

// DOT returns the snapshot as a Graphviz graph. An arrow leads from a transaction
// to one that it depends on.
func (s Snapshot) DOT() string {
	var b strings.Builder
	b.WriteString("digraph snapshot {\n")
	for _, t := range s.Transactions {
		fmt.Fprintf(&b, "  t%d [label=\"%s\\n%s\"];\n", t.ID, dot.Replace(t.title()), dot.Replace(t.state()))
		for _, id := range t.DependsOn {
			fmt.Fprintf(&b, "  t%d -> t%d;\n", t.ID, id)
		}
	}
	for i, info := range s.Transactors {
		fmt.Fprintf(&b, "  a%d [shape=box, label=\"%s\"];\n", i+1, dot.Replace(describe(info)))
	}
	b.WriteString("}\n")
	return b.String()
}

// dot escapes a label. Graphviz expands entities even in a quoted one.
var dot = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func (t Transaction) title() string {
	if t.Name == "" {
		return fmt.Sprintf("#%d (unnamed)", t.ID)
	}
	return fmt.Sprintf("#%d %q", t.ID, t.Name)
}

func (t Transaction) state() string {
	if t.ParkedOn == "" {
		return "running"
	}
	state := "parked on " + strconv.Quote(t.ParkedOn)
	for i := len(t.Inside) - 1; i >= 0; i-- {
		state += " inside " + strconv.Quote(t.Inside[i])
	}
	return state
}

func describe(info transactor.Info) string {
	text := fmt.Sprintf("%s %q: mailbox %d, restarts %d", info.Kind, info.Name, info.Mailbox, info.Restarts)
	if info.Parent != "" {
		text += ", parent " + strconv.Quote(info.Parent)
	}
	return text
}
