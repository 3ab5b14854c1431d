package check_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/transactors/transactors/cmd/txvet/internal/check"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The samples import the library itself. With stubs, a renamed function would go unreported unnoticed.
func TestEveryMistakeIsReportedAndCorrectCodeIsNot(t *testing.T) {
	root, err := filepath.Abs("../../../..")
	require.NoError(t, err)
	const samples = "./cmd/txvet/internal/check/testdata/"
	require.Len(t, analysistest.Run(t, root, check.Analyzer, samples+"wrong", samples+"right"), 2)
}
