//go:build linux || darwin

package remotefaults

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit/proxy"
)

func TestKilledCoordinatorBlocksNobody(t *testing.T) {
	t.Parallel()
	at := func(match string) func(*world) []trap {
		return func(w *world) []trap { return []trap{w.payer.before(match, w.payer.dies)} }
	}
	// The two messages leave together, so the second bank is cut off to miss its own.
	between := func(match string, reply func(*world, int) string) func(*world) []trap {
		return func(w *world) []trap {
			return []trap{
				w.payer.before(match, func(*proxy.Link) { w.banks[1].proxy.Cut() }),
				w.banks[0].before(reply(w, 0), func(*proxy.Link) {
					w.payer.proxy.Cut()
					w.payer.kill()
				}),
			}
		}
	}
	for _, c := range []struct {
		name      string
		essential bool
		traps     func(*world) []trap
		decisions []string // that the bucket may end with. It has none unless a branch prepared.
	}{
		{"amid the calls", false, at(secondWrite), []string{""}},
		{"after the first lock", false, at(secondLock), []string{""}},
		{"after all locks", false, at(votes), []string{""}},
		{"after one vote", false, between(votes, (*world).yes), []string{"abort"}},
		{"after all votes, before the decision", true, func(w *world) []trap {
			return at(w.decisionWrite())(w)
		}, []string{"abort"}},
		{"with the decision in flight", false, func(w *world) []trap {
			return []trap{w.payer.proxy.On(proxy.During, w.decisionWrite(), w.payer.dies)}
		}, []string{"commit", "abort"}},
		{"after the decision", false, at(commits), []string{"commit"}},
		{"after the first commit message", true, between(commits, (*world).done), []string{"commit"}},
	} {
		scenario(t, c.name, c.essential, func(t *testing.T) {
			w := newWorld(t, setup{})
			w.pay(c.traps(w)...)()
			w.banks[1].proxy.Heal()
			h := w.settles()
			decision := w.decision()
			require.Contains(t, c.decisions, decision)
			require.Equal(t, decision == "commit", h.paid())
		})
	}
}
