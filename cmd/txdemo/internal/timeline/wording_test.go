package timeline

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/observe"
)

func TestUnplannedEventsAreToldAndNoiseIsNot(t *testing.T) {
	var story Timeline
	story.Record(observe.Event{Kind: observe.Committed, Who: "too early"})
	story.Scene("Scene")
	for _, e := range []observe.Event{
		{Kind: observe.Sent, Who: "a", Subject: "the box", Message: "100%d\n"},
		{Kind: observe.Aborted, Who: "a", Cause: observe.Conflict, Subject: "x"},
		{Kind: observe.Aborted, Who: "unexplained", Cause: observe.Error},
		{Kind: observe.Searched, Who: "a"},
		{Kind: observe.Committed},
		{Kind: observe.Committed, Who: "a"},
		{Kind: observe.Committed, Who: "bb"},
	} {
		story.Record(e)
	}
	var out strings.Builder
	require.NoError(t, story.Print(&out))
	require.Equal(t, `
Scene
  a   sends "100%d\n" to the box
  a   is ROLLED BACK: conflict over x
  a   COMMITS
  bb  COMMITS
`, out.String())
}
