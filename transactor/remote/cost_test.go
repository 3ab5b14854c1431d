package remote

import (
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestATransferOverTwoNodesSendsEightRequestsAndWritesOneDecision(t *testing.T) {
	b := newBank(t, WithLease(time.Hour)) // so that nothing is asked twice
	messages, decisions := b.tap("transactors.node.*"), b.tap("$KV.transactors.d.>")
	require.NoError(t, b.pay(1))
	b.settle()
	require.Equal(t, 2*8, messages(""), "a call, a lock, a vote and a commit for each node, and their replies")
	require.Equal(t, 1, decisions(""))
}

func TestATransactionThatOnlyReadsWritesNoDecision(t *testing.T) {
	b := newBank(t, WithLease(time.Hour))
	messages, decisions := b.tap("transactors.node.*"), b.tap("$KV.transactors.d.>")
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, annErr := b.ann.Call(tx, 0)
		_, bobErr := b.bob.Call(tx, 0)
		return errors.Join(annErr, bobErr)
	}))
	b.settle()
	require.Equal(t, 2*4, messages(""))
	require.Zero(t, decisions(""))
}

func TestAServiceOnTheCallersNodeCostsNoMessage(t *testing.T) {
	b := newBank(t)
	messages := b.tap("transactors.node.*")
	balance, err := b.lookup(b.east, "ann").Ask(b.ctx, 1)
	require.NoError(t, err)
	require.Equal(t, 101, balance)
	require.Zero(t, messages(""))
}

func TestDecisionsLeaveTheBucketOnceCarriedOut(t *testing.T) {
	b := newBank(t)
	written := b.tap("$KV.transactors.d.>")
	for range 20 {
		require.NoError(t, b.pay(1))
	}
	require.GreaterOrEqual(t, written(outcomeCommit), 20)
	js, err := jetstream.New(b.conn())
	require.NoError(t, err)
	stream, err := js.Stream(b.ctx, "KV_transactors")
	require.NoError(t, err)
	b.until("no decision is left", func() bool {
		info, err := stream.Info(b.ctx, jetstream.WithSubjectFilter("$KV.transactors.d.>"))
		require.NoError(t, err)
		return len(info.State.Subjects) == 0
	})
}
