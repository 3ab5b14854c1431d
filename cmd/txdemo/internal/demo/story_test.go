package demo

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/tl2"
)

func run(ctx context.Context, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = Main(ctx, args, &out, &errs)
	return code, out.String(), errs.String()
}

func TestEachDemoTellsTheSameShortStoryEveryTime(t *testing.T) {
	stories, err := filepath.Glob("testdata/*.txt")
	require.NoError(t, err)
	require.NotEmpty(t, stories)
	for _, story := range stories {
		name := strings.TrimSuffix(filepath.Base(story), ".txt")
		t.Run(name, func(t *testing.T) {
			want, err := os.ReadFile(story)
			require.NoError(t, err)
			require.LessOrEqual(t, strings.Count(string(want), "\n"), 25)
			for range 100 {
				code, stdout, stderr := run(t.Context(), name)
				require.Equal(t, cli.OK, code, stderr)
				require.Equal(t, string(want), stdout)
				require.Empty(t, stderr)
			}
		})
	}
}

// unlinked has parties that exchange no message, so one commits without the other.
type unlinked struct{}

func (unlinked) intro() string { return "" }

func (unlinked) play(ctx context.Context, s *stage) error {
	failure := errors.New("no")
	return twoTries{
		parties: []party{
			{"a", func(*tl2.Tx, bool) error { return failure }},
			{"b", func(*tl2.Tx, bool) error { return nil }},
		},
		culprit: "a", failure: failure,
	}.play(ctx, s)
}

func TestAPartyThatEscapesTheRollbackFailsTheDemo(t *testing.T) {
	require.ErrorContains(t, show(t.Context(), unlinked{}, io.Discard), "b: committed, but should have been rolled back")
}

// scripted has one party, whose state is "0" after the first try and "1" after the second.
type scripted struct{ afterFirst, afterSecond string }

func (scripted) intro() string { return "" }

func (d scripted) play(ctx context.Context, s *stage) error {
	failure, v := errors.New("no"), tl2.NewVar("0")
	return twoTries{
		parties: []party{{"a", func(tx *tl2.Tx, first bool) error {
			if v.Set(tx, "1"); first {
				return failure
			}
			return nil
		}}},
		culprit: "a", failure: failure, state: v.Load, afterFirst: d.afterFirst, afterSecond: d.afterSecond,
	}.play(ctx, s)
}

func TestAWrongStateFailsTheDemo(t *testing.T) {
	require.NoError(t, show(t.Context(), scripted{"0", "1"}, io.Discard))
	require.ErrorContains(t, show(t.Context(), scripted{"1", "1"}, io.Discard), `found "0", wanted "1"`)
	require.ErrorContains(t, show(t.Context(), scripted{"0", "0"}, io.Discard), `found "1", wanted "0"`)
}

func TestAnInterruptedDemoSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(cli.ErrInterrupted)
	code, _, stderr := run(ctx, "barrier")
	require.Equal(t, cli.Interrupted, code)
	require.Equal(t, "txdemo barrier: interrupted\n", stderr)
}

func TestAMissingOrUnknownDemoIsAUsageError(t *testing.T) {
	for _, args := range [][]string{nil, {"nonesuch"}, {"bank", "--nonesuch"}} {
		code, stdout, stderr := run(t.Context(), args...)
		require.Equal(t, cli.Usage, code)
		require.Empty(t, stdout)
		require.Contains(t, stderr, "--help")
	}
	code, stdout, _ := run(t.Context(), "--help")
	require.Equal(t, cli.OK, code)
	require.Contains(t, stdout, "syncqueue")
}
