package depend

import (
	"math/bits"
	"math/rand/v2"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
)

// model drives descriptors by hand, beside a plain graph whose sets are bit masks.
type model struct {
	nodes                     []*Descriptor
	senders                   [][]int // of the edges that were added, oldest first
	ended, committed, aborted uint32
}

// reach returns i and all that it depends on and that have not committed.
func (m *model) reach(i int, seen uint32) uint32 {
	seen |= 1 << i
	for _, j := range m.senders[i] {
		if (seen|m.committed)&(1<<j) == 0 {
			seen = m.reach(j, seen)
		}
	}
	return seen
}

// cluster returns the cluster that i is in, or 0.
func (m *model) cluster(i int) uint32 {
	set := m.reach(i, 0)
	for j := range m.nodes {
		if set&(1<<j) != 0 && (m.ended&(1<<j) == 0 || m.reach(j, 0) != set) {
			return 0
		}
	}
	return set
}

func (m *model) abort(set uint32) {
	for i := range m.nodes {
		if m.committed&(1<<i) == 0 && m.reach(i, 0)&set != 0 {
			m.aborted |= 1 << i
		}
	}
}

func (m *model) step(rng *rand.Rand) {
	i, j := rng.IntN(len(m.nodes)), rng.IntN(len(m.nodes))
	d, luck := m.nodes[i], rng.IntN(100)
	switch state := d.state.Load(); {
	case state == running && luck < 60:
		if _, added := d.DependOn(m.nodes[j]); added {
			m.senders[i] = append(m.senders[i], j)
		}
	case state == running && luck < 65 && len(m.senders[i]) > 0:
		d.Drop(1)
		m.senders[i] = m.senders[i][:len(m.senders[i])-1]
	case state == running && luck == 99:
		d.Abort(false, nil)
		m.abort(1 << i)
	case state == running:
		d.terminate()
		m.ended |= 1 << i
	case state == terminated && luck == 99:
		d.withdraw(stm.Verdict{Outcome: stm.Failed})
		m.abort(1 << i)
	case state == leading && luck < 5:
		d.abortCluster(stm.Verdict{Outcome: stm.Rerun}, nil)
		m.abort(m.cluster(i))
	case state == leading:
		d.commitCluster()
		m.committed |= m.cluster(i)
	}
}

// agrees reports whether i is in the state, and with the members, that the graph implies.
func (m *model) agrees(i int) bool {
	d := m.nodes[i]
	state := d.state.Load()
	clean := d.edges == nil && d.dependants == nil && d.tx == nil && d.component == component{}
	switch {
	case m.committed&(1<<i) != 0:
		return state == committed && clean
	case m.aborted&(1<<i) != 0:
		return state == aborted && clean
	case m.cluster(i) == 0:
		return state <= terminated
	case d.leader == nil || d.leader.state.Load() != leading || (state == claimed) == (d.leader == d):
		return false
	}
	var members uint32
	count := 0
	for c := d.leader.closed.head; c != nil; c = c.next {
		count++
		for j, node := range m.nodes {
			if node == c {
				members |= 1 << j
			}
		}
	}
	return members == m.cluster(i) && count == bits.OnesCount32(members)
}

func TestSearchClaimsExactlyTheClustersThatReachabilityFinds(t *testing.T) {
	largest := 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 2 + rng.IntN(15)
		m := model{senders: make([][]int, n)}
		for range n {
			m.nodes = append(m.nodes, New(new(stm.Tx)))
		}
		for m.committed|m.aborted != 1<<n-1 {
			before := m.committed
			m.step(rng)
			largest = max(largest, bits.OnesCount32(m.committed&^before))
			for i := range n {
				if !m.agrees(i) {
					t.Fatalf("seed %d: node %d is in state %d; edges %v", seed, i, m.nodes[i].state.Load(), m.senders)
				}
			}
		}
	}
	require.GreaterOrEqual(t, largest, 8)
}

// A recursive search would overflow the stack here, and one that started afresh
// for each member would take billions of steps.
func TestLongRingIsFoundInAnyOrderOnASmallStack(t *testing.T) {
	const n = 100_000
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	shuffled := rand.New(rand.NewPCG(1, 0)).Perm(n)
	for _, order := range []func(int) int{
		func(i int) int { return i },
		func(i int) int { return n - 1 - i },
		func(i int) int { return shuffled[i] },
	} {
		tx, ring := new(stm.Tx), make([]Descriptor, n)
		for i := range ring {
			ring[i].tx = tx
		}
		for i := range ring {
			ring[i].DependOn(&ring[(i+1)%n])
		}
		for i := range ring {
			ring[order(i)].terminate()
		}
		members := 0
		for m := ring[order(n-1)].closed.head; m != nil && m.state.Load() >= claimed; m = m.next {
			members++
		}
		require.Equal(t, n, members)
	}
}
