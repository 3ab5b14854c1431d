//go:build unix

package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

const childVariable = "CLI_TEST_CHILD"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		Main(waitForSignal)
	}
	goleak.VerifyTestMain(m)
}

func waitForSignal(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	var grammar struct {
		Wait struct{} `cmd:""`
	}
	return Program{Name: "child", Grammar: &grammar, Stdout: stdout, Stderr: stderr}.Run(args, func(string, any) error {
		fmt.Fprintln(stdout, "ready")
		<-ctx.Done()
		return context.Cause(ctx)
	})
}

func TestCtrlCEndsTheContextAndSetsTheExitCode(t *testing.T) {
	child := exec.CommandContext(t.Context(), os.Args[0], "wait")
	child.Env = append(os.Environ(), childVariable+"=1")
	var stderr strings.Builder
	child.Stderr = &stderr
	stdout, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)
	require.NoError(t, child.Process.Signal(os.Interrupt))
	require.Error(t, child.Wait())
	require.Equal(t, Interrupted, child.ProcessState.ExitCode())
	require.Equal(t, "child wait: interrupted\n", stderr.String())
}
