package history

import (
	"flag"
	"fmt"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/race"
)

var (
	firstSeed = flag.Int("seed", 0, "the seed of the first program (default 1, or from the clock in a soak)")
	soak      = flag.Duration("soak", 0, "run programs for this long, in place of the quick run")
	replay    = flag.Int("replay", 0, "run only the program of -seed, under this many schedules")
)

const (
	quickPrograms = 1500
	raceSlowdown  = 6
	// hangLimit catches what a bubble cannot: a spin, or a deadlock on mutexes.
	hangLimit = time.Minute
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestRandomProgramsKeepEveryPromise(t *testing.T) {
	require.True(t, *soak >= 0 && *replay >= 0, "-soak and -replay must not be negative")
	start, first := time.Now(), *firstSeed
	if first == 0 {
		if first = 1; *soak > 0 {
			first = int(start.UnixMicro() % 1e12)
		}
	}
	// A crash on one of the library's goroutines leaves only this line.
	fmt.Printf("history: starting at -seed %d\n", first)
	more := func(n int) bool {
		switch {
		case *replay > 0:
			return n < *replay
		case *soak > 0:
			return time.Since(start) < *soak
		case race.Enabled:
			return n < quickPrograms/raceSlowdown
		default:
			return n < quickPrograms
		}
	}
	var sum tally
	for n := 0; more(n); n++ {
		seed := first + n
		if *replay > 0 {
			seed = first
		}
		sum.add(try(t, seed, uint64(first+n), n))
	}
	fmt.Printf("history: %v in %v\n", sum, time.Since(start).Round(time.Millisecond))
	if *replay == 0 && sum.programs >= 100 {
		require.Positive(t, sum.clusters, "the programs formed no cluster")
		require.Less(t, sum.spent, sum.programs/10, "too many programs never came to rest")
	}
}

func try(t *testing.T, seed int, schedule uint64, earlier int) *run {
	p := programs.Example(seed)
	origin := fmt.Sprintf("seed %d, run %d; rerun with\n  go test%s ./test/history -seed %d -replay 10000\nprogram:\n",
		seed, earlier+1, tagFlag, seed)
	watchdog := time.AfterFunc(hangLimit, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprint("hang: ", origin, p))
	})
	defer watchdog.Stop()
	r, clean := (*run)(nil), !t.Failed()
	defer func() {
		if r == nil && clean { // a data race ends the test inside the bubble
			t.Log(origin, p)
		}
	}()
	if r = execute(t, p, schedule); len(r.violations) > 0 {
		t.Fatalf("violated %s\n%s%vhistory:\n%s", strings.Join(r.violations, "\nviolated "), origin, p, r.evidence)
	}
	return r
}

type tally struct{ programs, transactions, attempts, commits, clusters, spent, truces int }

func (s *tally) add(r *run) {
	s.programs++
	s.truces += min(r.truces, 1)
	s.attempts += len(r.attempts)
	for _, t := range r.transactions {
		if t.name != "end" && t.last() != nil {
			if s.transactions++; t.last().committed() {
				s.commits++
			}
		}
	}
	for _, u := range r.clusters() {
		if len(u) > 1 {
			s.clusters++
		}
	}
	if r.spent.Load() {
		s.spent++
	}
}

func (s tally) String() string {
	return fmt.Sprintf("%d programs (%d cut short, %d with a truce), %d transactions (%d committed, %d clusters), %d attempts",
		s.programs, s.spent, s.truces, s.transactions, s.commits, s.clusters, s.attempts)
}
