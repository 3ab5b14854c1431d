package kmeans

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
)

func TestCentresAreMeansAndAnEmptyClusterKeepsItsOwn(t *testing.T) {
	got, err := Run(t.Context(), crew.Crew{Workers: 2}, Points{{1}, {-1}, {10}, {12}, {10}, {8}}, 3)
	require.NoError(t, err)
	require.Equal(t, Result{Centres: Points{{0}, {10}, {10}}, Counts: []int{2, 4, 0}, Passes: 2}, got)
}

func TestNormalisingSurvivesConstantAndHugeColumns(t *testing.T) {
	points := Points{{1, 0, 7, 1e308}, {3, 0, 7, -1e308}}
	points.Normalise()
	require.Equal(t, Points{{-1, 0, 0, 1}, {1, 0, 0, -1}}, points)
}

func TestOnlyTheSequentialResultPassesTheCheck(t *testing.T) {
	points := Blobs(500, 3, 8, 1)
	points.Normalise()
	want, err := Sequential(t.Context(), points, 4)
	require.NoError(t, err)
	got, err := Run(t.Context(), crew.Crew{Workers: 8}, points, 4)
	require.NoError(t, err)
	require.NoError(t, got.Check(points, want))
	got.Centres[2][1] += 1e-9
	require.ErrorContains(t, got.Check(points, want), "cluster 2")
	got.Counts[0]--
	require.ErrorContains(t, got.Check(points, want), "499 points of 500")
}
