package history

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// box is a mailbox.
type box struct {
	index, capacity int
	m               *mailbox.Mailbox[*event]
	queued          []*event // by the record, at the last audit
}

func drawBox(g *generator, index int) object {
	return &box{index: index, capacity: oneOf(g, 0, 0, 1, 2)}
}

func (b *box) String() string {
	if b.capacity > 0 {
		return fmt.Sprintf("m%d/%d", b.index, b.capacity)
	}
	return fmt.Sprint("m", b.index)
}

func (b *box) open(*run) error {
	if b.m = mailbox.New[*event](); b.capacity > 0 {
		b.m = mailbox.New[*event](mailbox.WithCapacity(b.capacity))
	}
	return nil
}

func (b *box) hasRoom() bool { return b.capacity == 0 || len(b.queued) < b.capacity }
func (b *box) hasAny() bool  { return len(b.queued) > 0 }

func (b *box) has(match func(*event) bool) func() bool {
	return func() bool { return slices.ContainsFunc(b.queued, match) }
}

func odd(m *event) bool { return m.at%2 == 1 }

func (b *box) op(g *generator) op {
	named := func(form string, run func(*attempt, *tl2.Tx) error) op { return op{fmt.Sprintf("%v.%s", b, form), run} }
	send, receive := named("Send", b.send), named("Receive", b.receive)
	switch g.between(0, 11) {
	case 0:
		return named("TryReceive", func(a *attempt, tx *tl2.Tx) error { _, err := b.poll(a, tx); return err })
	case 1:
		return named("TryReceiveOrRetry", b.pollOrRetry)
	case 2:
		return named("ReceiveFunc(odd)", b.receiveOdd)
	case 3:
		other, ok := oneOf(g, g.objects...).(*box)
		if !ok {
			other = b
		}
		limited := oneOf(g, false, true)
		return named(fmt.Sprintf("Select(%v, limited=%t)", other, limited),
			func(a *attempt, tx *tl2.Tx) error { return b.choose(a, tx, other, limited) })
	case 4, 5, 6:
		return receive
	default:
		return send
	}
}

func (b *box) send(a *attempt, tx *tl2.Tx) error {
	defer a.await(b, "Send", b.hasRoom)()
	return a.send(b, func(m *event) error { return b.m.Send(tx, m) })
}

func (b *box) got(a *attempt, m *event, err error) error {
	if err == nil {
		a.receive(b, m)
	}
	return err
}

func (b *box) receive(a *attempt, tx *tl2.Tx) error {
	defer a.await(b, "Receive", b.hasAny)()
	m, err := b.m.Receive(tx)
	return b.got(a, m, err)
}

func (b *box) receiveOdd(a *attempt, tx *tl2.Tx) error {
	defer a.await(b, "ReceiveFunc", b.has(odd))()
	m, err := b.m.ReceiveFunc(tx, odd)
	return b.got(a, m, err)
}

func (b *box) poll(a *attempt, tx *tl2.Tx) (bool, error) {
	m, ok, err := b.m.TryReceive(tx)
	if ok || err != nil {
		return ok, b.got(a, m, err)
	}
	// What the attempt holds now it would hold again, so its return is no news.
	var held []*event
	for _, e := range a.events {
		if e.kind == received && !e.undone {
			held = append(held, e.from)
		}
	}
	a.record(&event{kind: sawEmpty, on: b, outdated: b.has(func(m *event) bool { return !slices.Contains(held, m) })})
	return false, nil
}

func (b *box) pollOrRetry(a *attempt, tx *tl2.Tx) error {
	ok, err := b.poll(a, tx)
	if !ok && err == nil {
		a.retry(tx)
	}
	return err
}

func (b *box) choose(a *attempt, tx *tl2.Tx, other *box, limited bool) error {
	defer a.await(b, "Select", func() bool { return limited || b.hasAny() || other.hasAny() })()
	cases := []mailbox.Case{
		mailbox.On(b.m, func(m *event) error { return b.got(a, m, nil) }),
		mailbox.On(other.m, func(m *event) error { return other.got(a, m, nil) }),
	}
	if limited {
		cases = append(cases, mailbox.After(time.Millisecond, func() error { return nil }))
	}
	return mailbox.Select(tx, cases...)
}

func (b *box) step(g *generator) step {
	if g.between(0, 2) == 0 {
		return step{text: b.String() + ".Take", direct: b.take}
	}
	return step{text: b.String() + ".Post", direct: func(ctx context.Context, a *attempt) error {
		defer a.await(b, "Post", b.hasRoom)()
		return a.send(b, func(m *event) error { return b.m.Post(ctx, m) })
	}}
}

func (b *box) take(ctx context.Context, a *attempt) error {
	defer a.await(b, "Take", b.has((*event).committed))()
	m, err := b.m.Take(ctx)
	return b.got(a, m, err)
}

func (b *box) audit(r *run) {
	taken := make(map[*event]bool)
	for e := range r.events(received) {
		taken[e.from] = taken[e.from] || e.stands()
	}
	b.queued = nil
	for m := range r.events(sent) {
		if m.on == b && m.stands() && !taken[m] {
			b.queued = append(b.queued, m)
		}
	}
	if n := b.m.Len(); n != len(b.queued) {
		r.violate("exactly once", "%v holds %d messages, and should hold %v", b, n, b.queued)
	}
}

func (b *box) drain(r *run) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for range b.m.Len() {
		r.perform(ctx, "end", step{direct: b.take})
	}
}
