package harness

import (
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// events adds up what the runtime reports.
type events struct {
	commits        atomic.Int64
	aborts         [observe.Causes]atomic.Int64
	search, commit atomic.Int64 // nanoseconds

	// mu guards sizes. Rank: leaf.
	mu    sync.Mutex
	sizes map[int]int64
}

func (s *events) record(e observe.Event) {
	switch e.Kind {
	case observe.Committed:
		s.commits.Add(1)
	case observe.Aborted:
		s.aborts[e.Cause].Add(1)
	case observe.Searched:
		s.search.Add(int64(e.Took))
	case observe.Clustered:
		s.commit.Add(int64(e.Took))
		s.mu.Lock()
		if s.sizes == nil {
			s.sizes = map[int]int64{}
		}
		s.sizes[len(e.Members)]++
		s.mu.Unlock()
	}
}

func (s *events) fill(stats *Stats, elapsed time.Duration) {
	stats.Commits = s.commits.Load()
	stats.Aborts = map[string]int64{}
	for cause := range observe.Causes {
		if n := s.aborts[cause].Load(); n > 0 {
			stats.Aborts[cause.String()] = n
		}
	}
	stats.ClusterSizes = map[int]int64{}
	s.mu.Lock()
	maps.Copy(stats.ClusterSizes, s.sizes)
	s.mu.Unlock()
	stats.SearchShare = ratio(float64(s.search.Load()), float64(elapsed))
	stats.CommitShare = ratio(float64(s.commit.Load()), float64(elapsed))
}

// ratio is 0 where a/b would be NaN or infinite, which JSON cannot hold.
func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}
