//go:build !race

package cluster_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestAClusterAllocatesOnlyItsMembersDescriptors(t *testing.T) {
	const runs = 1000
	var requests, replies mailbox.Mailbox[int]
	ctx := context.Background() // a wait that can be cancelled needs a channel
	served := testkit.Go(func() (err error) {
		for i := 0; i <= runs && err == nil; i++ {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				n, err := requests.Receive(tx)
				return errors.Join(err, replies.Send(tx, n))
			})
		}
		return err
	})
	var failed error
	allocations := testing.AllocsPerRun(runs, func() {
		failed = errors.Join(failed, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			sendErr := requests.Send(tx, 1)
			_, err := replies.Receive(tx)
			return errors.Join(sendErr, err)
		}))
	})
	require.NoError(t, errors.Join(failed, served()))
	require.LessOrEqual(t, allocations, 2.0)
}
