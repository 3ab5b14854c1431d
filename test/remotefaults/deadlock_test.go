//go:build linux || darwin

package remotefaults

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOppositeLockOrdersResolve(t *testing.T) {
	t.Parallel()
	const rounds = 10
	for name, boosted := range map[string]bool{"variables": false, "abstract locks": true} {
		for where, inBanks := range map[string]bool{"from other nodes": false, "from the banks": true} {
			scenario(t, name+" "+where, boosted && !inBanks, func(t *testing.T) {
				w := newWorld(t, setup{boosted: boosted})
				pair := []*member{w.teller, w.payer}
				if inBanks {
					pair = w.banks[:]
				}
				var attempts [][2]int
				for round := range rounds {
					// Each has its first account before either asks for its second.
					var waits []func() result
					for i, m := range pair {
						o := payment(fmt.Sprint("round", round, "/", i), i, 1-i)
						o.Hold = true
						waits = append(waits, w.begin(m, o))
					}
					for _, command := range []string{"Node.AwaitHold", "Node.Release"} {
						for _, m := range pair {
							ask[None](t, m.process, command, None{})
						}
					}
					first, second := waits[0](), waits[1]()
					require.Equal(t, acknowledged, first.Outcome, first.Error)
					require.Equal(t, acknowledged, second.Outcome, second.Error)
					require.Greater(t, first.Attempts+second.Attempts, len(pair), "they did not conflict")
					attempts = append(attempts, [2]int{first.Attempts, second.Attempts})
				}
				t.Log("attempts:", attempts)
				w.settles()
			})
		}
	}
}
