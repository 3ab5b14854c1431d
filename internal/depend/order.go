package depend

import (
	"slices"

	"github.com/transactors/transactors/internal/stm"
)

// serialOrder sorts members so that whoever read a variable comes before whoever
// else wrote it. If no order does, it returns the variables of one cycle.
func serialOrder(members []*stm.Tx) (cycle []*stm.Var) {
	if unrelated(members) {
		return nil
	}
	order, cycle := precedence(members).sort()
	if cycle != nil {
		return cycle
	}
	unsorted := slices.Clone(members)
	members = members[:0]
	for _, node := range order {
		if node < len(unsorted) {
			members = append(members, unsorted[node])
		}
	}
	return nil
}

// pairwiseLimit is the most writers against which every read is simply tried.
const pairwiseLimit = 4

// unrelated reports, cheaply, that any order will do. False proves nothing.
func unrelated(members []*stm.Tx) bool {
	writers := 0
	for _, writer := range members {
		if writer.ReadOnly() {
			continue
		}
		if writers++; writers > pairwiseLimit {
			return unrelatedMany(members)
		}
		for _, reader := range members {
			if reader != writer && slices.ContainsFunc(reader.Reads(), writer.Wrote) {
				return false
			}
		}
	}
	return true
}

func unrelatedMany(members []*stm.Tx) bool {
	writers := make(map[*stm.Var]*stm.Tx, len(members))
	for _, tx := range members {
		for v := range tx.Writes() {
			if writers[v] != nil {
				return false
			}
			writers[v] = tx
		}
	}
	for _, tx := range members {
		for _, v := range tx.Reads() {
			if !tx.Wrote(v) && writers[v] != nil {
				return false
			}
		}
	}
	return true
}

// graph lists, for each node, those that must come after it.
type graph [][]arc

type arc struct {
	to  int
	via *stm.Var
}

// precedence has a node for each member, and then one for each variable that
// stands between its readers and its writers. Joining those directly would take
// readers times writers arcs.
func precedence(members []*stm.Tx) graph {
	type use struct {
		writers []int
		node    int // 0 until another member is seen to read it
		updater int // 1 + the first member seen to read and write it
	}
	uses := make(map[*stm.Var]*use)
	for i, tx := range members {
		for v := range tx.Writes() {
			if uses[v] == nil {
				uses[v] = new(use)
			}
			uses[v].writers = append(uses[v].writers, i)
		}
	}
	g := make(graph, len(members))
	before := func(node int, v *stm.Var, writers []int) {
		for _, writer := range writers {
			if writer != node {
				g[node] = append(g[node], arc{writer, v})
			}
		}
	}
	for i, tx := range members {
		for _, v := range tx.Reads() {
			switch u := uses[v]; {
			case u == nil, u.updater == i+1:
			case !tx.Wrote(v):
				if u.node == 0 {
					u.node, g = len(g), append(g, nil)
					before(u.node, v, u.writers)
				}
				g[i] = append(g[i], arc{u.node, v})
			case u.updater == 0:
				u.updater = i + 1
				before(i, v, u.writers)
			default: // a second updater: this closes a cycle with the first
				g[i] = append(g[i], arc{u.updater - 1, v})
			}
		}
	}
	return g
}

// sort returns the nodes in an order that follows every arc, or else the
// variables along a cycle.
func (g graph) sort() (order []int, cycle []*stm.Var) {
	const unseen, onPath, done = 0, 1, 2
	type step struct{ node, arcs int } // arcs: how many have been followed
	state := make([]uint8, len(g))
	var path []step
	for start := len(g) - 1; start >= 0; start-- {
		if state[start] == unseen {
			state[start], path = onPath, append(path, step{node: start})
		}
		for len(path) > 0 {
			at := &path[len(path)-1]
			if at.arcs == len(g[at.node]) {
				state[at.node], order, path = done, append(order, at.node), path[:len(path)-1]
				continue
			}
			next := g[at.node][at.arcs].to
			at.arcs++
			switch state[next] {
			case unseen:
				state[next], path = onPath, append(path, step{node: next})
			case onPath:
				for _, s := range path[slices.IndexFunc(path, func(s step) bool { return s.node == next }):] {
					cycle = append(cycle, g[s.node][s.arcs-1].via)
				}
				return nil, cycle
			}
		}
	}
	slices.Reverse(order)
	return order, nil
}
