package genome

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
)

func TestEverySampleThatIsCutAssemblesToItsGene(t *testing.T) {
	cut := 0
	for seed := range 400 {
		gene := 1 + seed%97
		sample, err := Cut(gene, min(gene, 2+seed%19), 1+seed%61, uint64(seed))
		if err != nil {
			require.ErrorContains(t, err, "must be at least")
			continue
		}
		cut++
		got, err := Assemble(t.Context(), crew.Crew{Workers: 4}, sample.Segments, gene)
		require.NoError(t, err, seed)
		require.Equal(t, sample.Gene, got, seed)
	}
	require.Greater(t, cut, 150)
}

func TestAGapOrAWrongLetterIsReported(t *testing.T) {
	_, err := Assemble(t.Context(), crew.Crew{Workers: 2}, []string{"aac", "ggt"}, 6)
	require.ErrorContains(t, err, "2 chains")
	require.ErrorContains(t, Sample{Gene: "acgt"}.Check("acct"), "differ after 2")
}
