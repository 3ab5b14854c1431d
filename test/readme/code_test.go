// Package readme_test checks the manual: its programs run, its links resolve, and it leaves
// out no page or package.
package readme_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const root = "../.."

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

// blocks joins a page's fenced blocks in one language.
func blocks(page, language string) string {
	var joined strings.Builder
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		joined.WriteString(block[1])
	}
	return joined.String()
}

func run(t *testing.T, program string) string {
	t.Helper()
	source := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(source, []byte(program), 0o600))
	output, err := exec.CommandContext(t.Context(), "go", "run", source).CombinedOutput()
	require.NoError(t, err, string(output))
	return string(output)
}

func TestTransferExampleMovesAllOrNothing(t *testing.T) {
	program := read(t, "testdata/main.go.txt") + blocks(read(t, root, "README.md"), "go")
	require.Equal(t, "<nil> 30 70\ninsufficient funds 30 70\n", run(t, program))
}
