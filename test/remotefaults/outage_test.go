//go:build linux || darwin

package remotefaults

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit/proxy"
)

const (
	brief = lease / 8
	long  = lease + lease/2
)

// outage takes a node away when the payer is about to send something.
type outage struct {
	name      string
	essential bool
	at        func(*world) string
	lasts     time.Duration
	want      outcome
}

func sending(match string) func(*world) string { return func(*world) string { return match } }

// run lets a long outage last until the others have shown that they can do without the node.
func (o outage) run(w *world, away *member, begin, end func()) {
	wait := w.pay(w.payer.before(o.at(w), func(*proxy.Link) { begin() }))
	time.Sleep(o.lasts)
	if o.lasts == long && away != w.payer {
		wait()
	} else if o.lasts == long {
		// It writes the payment's accounts, so both branches have ended.
		after := w.begin(w.teller, payment("meanwhile", 1, 0))()
		require.Equal(w.t, acknowledged, after.Outcome, after.Error)
	}
	end()
	got := wait()
	h := w.settles()
	require.Equal(w.t, o.want, got.Outcome, "%+v", got)
	require.Equal(w.t, got.Outcome == acknowledged, h.paid())
}

func TestPausedParticipantObeysTheOutcome(t *testing.T) {
	t.Parallel()
	for _, o := range []outage{
		{"briefly, before its vote", false, sending(votes), brief, acknowledged},
		{"briefly, after its vote", false, (*world).decisionWrite, brief, acknowledged},
		{"past the lease, before its vote", false, sending(votes), long, refused},
		{"past the lease, after its vote", true, (*world).decisionWrite, long, acknowledged},
	} {
		scenario(t, o.name, o.essential, func(t *testing.T) {
			w := newWorld(t, setup{})
			bank := w.banks[1]
			o.run(w, bank, func() { assert.NoError(t, bank.pause()) }, func() { require.NoError(t, bank.resume()) })
		})
	}
}

func TestCutOffParticipantObeysTheOutcome(t *testing.T) {
	t.Parallel()
	for _, o := range []outage{
		{"briefly, before its vote", false, sending(votes), brief, acknowledged},
		{"past the lease, before its vote", false, sending(votes), long, refused},
		{"past the lease, after its vote", false, (*world).decisionWrite, long, acknowledged},
	} {
		scenario(t, o.name, o.essential, func(t *testing.T) {
			w := newWorld(t, setup{})
			o.run(w, w.banks[1], w.banks[1].proxy.Cut, w.banks[1].proxy.Heal)
		})
	}
}

func TestCutOffCoordinatorReportsTheOutcome(t *testing.T) {
	t.Parallel()
	for _, o := range []outage{
		{"briefly, before the decision", false, (*world).decisionWrite, brief, acknowledged},
		{"past the lease, before the decision", true, (*world).decisionWrite, long, refused},
		{"past the lease, after the decision", false, sending(commits), long, acknowledged},
	} {
		scenario(t, o.name, o.essential, func(t *testing.T) {
			w := newWorld(t, setup{})
			o.run(w, w.payer, w.payer.proxy.Cut, w.payer.proxy.Heal)
		})
	}
	late := outage{"its decision arrives after the branches' own", false, (*world).decisionWrite, long, refused}
	scenario(t, late.name, late.essential, func(t *testing.T) {
		w := newWorld(t, setup{})
		late.run(w, w.payer, w.payer.proxy.Stall, w.payer.proxy.Heal)
	})
}

func TestFlappingConnectionsChangeNothing(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	w := newWorld(t, setup{})
	loaded := []*member{w.banks[0], w.banks[1], w.teller}
	for i, match := range []string{`"kind":"lock"`, `"kind":"ok"`, votes, `"kind":"done"`, `"kind":"result"`, w.decisionWrite()} {
		m, moment := loaded[i%len(loaded)], proxy.Moment(rand.IntN(3))
		t.Log("cutting", m.config.Name, moment, match)
		w.sprang(m.proxy.On(moment, match, (*proxy.Link).Cut))
	}
	w.settles()
}
