package locks

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/stm"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type name string

func (n name) String() string { return string(n) }

func TestBystanderDoesNotShareAClustersErrConflict(t *testing.T) {
	waiter, sender, bystander := new(stm.Tx), new(stm.Tx), new(stm.Tx)
	w := &waiting{Holder: &Holder{tx: waiter}, Request: Request{Of: name("keys")}, senders: map[*stm.Tx]bool{sender: true}}
	for last := false; !last; {
		last = waiter.CountDeadlock()
	}
	w.evict(&Holder{tx: sender})
	w.evict(&Holder{tx: bystander})

	verdict, _ := sender.Doomed()
	require.ErrorIs(t, verdict.Err, stm.ErrConflict)
	verdict, doomed := bystander.Doomed()
	assert.True(t, doomed)
	assert.Equal(t, stm.Rerun, verdict.Outcome)
}
