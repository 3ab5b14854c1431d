// Package readme_test builds and runs the Go code in the README.
package readme_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")

func TestTransferExampleMovesAllOrNothing(t *testing.T) {
	readme, err := os.ReadFile("../../README.md")
	require.NoError(t, err)
	program, err := os.ReadFile("testdata/main.go.txt")
	require.NoError(t, err)
	for _, block := range goBlock.FindAllSubmatch(readme, -1) {
		program = append(program, block[1]...)
	}
	source := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(source, program, 0o600))

	output, err := exec.CommandContext(t.Context(), "go", "run", source).CombinedOutput()
	require.NoError(t, err, string(output))
	require.Equal(t, "<nil> 30 70\ninsufficient funds 30 70\n", string(output))
}
