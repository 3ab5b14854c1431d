//go:build linux || darwin

package remotefaults

import (
	"fmt"
	"time"

	"github.com/transactors/transactors/internal/testkit/proxy"
)

// The payment is the payer's one transaction. It reads and then writes an account in each bank,
// the first bank first, so each branch gets two calls and then lock, vote and commit.
const (
	paymentID = "payment"
	voteSeq   = 4
)

// What the payer sends at each step.
const (
	secondWrite = `"seq":2,"service":"bank1"`
	secondLock  = `"ordinal":2`
	votes       = `"kind":"vote"`
	commits     = `"kind":"commit"`
)

func (w *world) decisionWrite() string { return "PUB " + w.key("d.") }

// yes is a bank's vote for the payment.
func (w *world) yes(bank int) string {
	return fmt.Sprintf(`"kind":"ok","branch":"%s.%d","seq":%d`, w.payerID, bank+1, voteSeq)
}

// done is a bank's word that it has carried out the payment's outcome.
func (w *world) done(bank int) string {
	return fmt.Sprintf(`"kind":"done","branch":"%s.%d"`, w.payerID, bank+1)
}

type trap = <-chan struct{}

// before calls fault when m has sent match, and NATS has not had it.
func (m *member) before(match string, fault func(*proxy.Link)) trap {
	return m.proxy.On(proxy.Before, match, fault)
}

// dies is a fault for m's own proxy. What m was sending is lost.
func (m *member) dies(l *proxy.Link) {
	m.kill()
	l.Cut()
}

// pay begins the payment, and returns when every trap has sprung.
func (w *world) pay(traps ...trap) (wait func() result) {
	w.t.Helper()
	wait = w.begin(w.payer, payment(paymentID, 0, 1))
	w.sprang(traps...)
	return wait
}

func (w *world) sprang(traps ...trap) {
	w.t.Helper()
	for i, sprung := range traps {
		select {
		case <-sprung:
		case <-time.After(hang):
			w.t.Fatalf("trap %d never sprang", i)
		}
	}
}
