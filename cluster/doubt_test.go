package cluster_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// silentDecider loses the reply to its commit, and later learns it from the channel.
type silentDecider chan error

func (silentDecider) Lock() error      { return nil }
func (silentDecider) Unlock()          {}
func (silentDecider) Validate() error  { return nil }
func (silentDecider) Prepare() error   { return nil }
func (silentDecider) Apply()           {}
func (silentDecider) Finish(bool)      {}
func (silentDecider) Decide() error    { return stm.ErrOutcomeUnknown }
func (d silentDecider) Resolve() error { return <-d }

func TestClusterInDoubtIsSettledWholeAfterItsMembersHaveLeft(t *testing.T) {
	for _, answer := range []error{nil, errRefused} {
		bubble(t, func(outer context.Context, t *testing.T) {
			ctx, cancel := context.WithCancel(outer)
			r, decider := make(ring, 2), make(silentDecider)
			var out mailbox.Mailbox[int]
			var wrote [2]tl2.Var[bool]
			var waits [2]func() error
			for i := range r {
				waits[i] = start(ctx, func(tx *tl2.Tx) error {
					if wrote[i].Set(tx, true); i == 0 {
						(*stm.Tx)(tx).Enlist(decider)
					}
					if err := out.Send(tx, i); err != nil {
						return err
					}
					return r.join(tx, i)
				})
			}
			cancel()
			require.ErrorIs(t, waits[0](), stm.ErrOutcomeUnknown)
			require.ErrorIs(t, waits[1](), stm.ErrOutcomeUnknown)
			decider <- answer
			synctest.Wait()
			require.Equal(t, answer == nil, wrote[0].Load())
			require.Equal(t, answer == nil, wrote[1].Load())
			require.Equal(t, map[bool]int{true: 2, false: 0}[answer == nil], out.Len())
		})
	}
}
