//go:build linux || darwin

package readme_test

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTutorialPrintsWhatItShows(t *testing.T) {
	tutorial := read(t, root, "docs/tutorial.md")
	shown := blocks(tutorial, "text")
	require.NotEmpty(t, shown)
	require.Equal(t, shown, run(t, blocks(tutorial, "go")))
}
