package main

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestProgramSurvivesItsFaultAndFindsTheTotal(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	require.Contains(t, out.String(), "worker 2 fails in batch 3")
	require.Contains(t, out.String(), "add up to 333833500")
}

func TestFaultInEveryBatchCountsNothingTwice(t *testing.T) {
	var failed [4]atomic.Bool
	p := pipeline{workers: 3, batches: len(failed), partSize: 1, verify: func(worker, batch int) error {
		if worker == batch%3 && !failed[batch].Swap(true) {
			return errors.New("passing fault")
		}
		return nil
	}}
	sum, err := p.run(t.Context())
	require.NoError(t, err)
	require.Equal(t, 650, sum)
}

func TestLastingFaultEndsTheRunWithItsCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fault := errors.New("lasting fault")
		p := pipeline{workers: 3, batches: 2, partSize: 1, verify: func(worker, batch int) error {
			if worker == 1 && batch == 1 {
				return fault
			}
			return nil
		}}
		_, err := p.run(t.Context())
		require.ErrorIs(t, err, fault)
		require.ErrorContains(t, err, "batch 1 cannot be done")
	})
}
