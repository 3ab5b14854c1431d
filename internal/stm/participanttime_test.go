package stm_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

func TestAClustersTimeLeavesOutItsParticipants(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var took []time.Duration
		defer observe.Subscribe(func(e observe.Event) {
			if e.Kind == observe.Clustered {
				took = append(took, e.Took)
			}
		})()
		slow := func() error { time.Sleep(time.Minute); return nil }
		c := &calls{answers: map[string]func() error{
			"p.lock": slow, "p.validate": slow, "p.prepare": slow, "p.apply": slow, "d.resolve": slow,
			"d.decide": func() error { return errors.Join(slow(), stm.ErrOutcomeUnknown) },
		}}
		handler := func(tx *tl2.Tx) error {
			tx.BeforeCommit(func() { time.Sleep(time.Second) })
			return nil
		}
		for range 2 {
			errs := together(t.Context(), enlisting(fake{c, "p"}), enlisting(fakeDecider{fake{c, "d"}}), handler)
			require.NoError(t, errors.Join(errs...))
		}
		require.Equal(t, []time.Duration{time.Second, time.Second}, took)
	})
}
