package sqlfaults

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2/durable"
)

// Each round, an attempt that is then given up records at a snapshot older than a spent ticket.
func TestStoreErasesSpentTicketsDespiteStaleAttempts(t *testing.T) {
	opened, err := durable.Open(t.TempDir(), durable.WithoutSync())
	require.NoError(t, err)
	defer opened.Close()
	s, ctx := (*pager.Store)(opened), testkit.Context(t)
	record := func(ticket stm.Ticket, meanwhile func(), result error) error {
		return stm.Run(ctx, func(tx *stm.Tx) error {
			txn, err := s.Join(tx)
			if err != nil {
				return err
			}
			meanwhile()
			if _, err := txn.Record(ticket); err != nil {
				return err
			}
			return result
		})
	}
	const givenUp stm.Misuse = "given up"
	for round := range byte(10) {
		require.ErrorIs(t, record(stm.Ticket{8: 2}, func() {
			ticket := stm.Ticket{8: 1, 9: round}
			require.NoError(t, testkit.Go(func() error { return record(ticket, func() {}, nil) })())
			s.Arbiter().Forget(ticket)
		}, givenUp), givenUp)
	}
	left, err := s.Arbiter().Tickets(ctx, [8]byte{})
	require.NoError(t, err)
	require.Len(t, left, 1)
}
