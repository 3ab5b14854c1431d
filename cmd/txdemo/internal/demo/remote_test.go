package demo

import (
	"context"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
)

// The story is not in testdata, whose demos are each played a hundred times: this one starts a server.
const remoteStory = `
First try
  teller  calls bob's account (west): deposit 150
  teller  calls ann's account (east): withdraw 150
  teller  is ROLLED BACK: insufficient funds
  => checked: ann has 100, bob has 0

Second try
  teller  calls bob's account (west): deposit 60
  teller  calls ann's account (east): withdraw 60
  teller  COMMITS
  => checked: ann has 40, bob has 60
`

func TestTheRemoteTransferIsUndoneThenCommitsAndLeavesNoFiles(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	for range 5 {
		code, stdout, stderr := run(t.Context(), "remote")
		require.Equal(t, cli.OK, code, stderr)
		require.Equal(t, remoteDemo{}.intro()+"\n"+remoteStory, stdout)
		require.Empty(t, stderr)
	}

	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(cli.ErrInterrupted)
	code, _, _ := run(ctx, "remote")
	require.Equal(t, cli.Interrupted, code)

	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
}
