package observe_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/observe"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEventsReachSubscribersUntilTheyCancel(t *testing.T) {
	var got []string
	first := observe.Subscribe(func(e observe.Event) { got = append(got, "1"+e.Who) })
	second := observe.Subscribe(func(e observe.Event) { got = append(got, "2"+e.Who) })
	observe.Emit(observe.Event{Who: "a"})
	first()
	first()
	assert.True(t, observe.On())
	observe.Emit(observe.Event{Who: "b"})
	second()
	assert.False(t, observe.On())
	assert.Equal(t, []string{"1a", "2a", "2b"}, got)
}

func TestEveryCauseHasAName(t *testing.T) {
	for cause := range observe.Causes {
		assert.NotEmpty(t, cause.String())
	}
}
