package depend

// Node describes a descriptor that was not yet final.
type Node struct {
	Descriptor *Descriptor
	Name       string
	Senders    []*Descriptor // newest first; may repeat
}

// Connected describes d and every descriptor that edges join it to, in either
// direction, at one moment. It returns nothing if d is final.
func (d *Descriptor) Connected() []Node {
	defer d.lock().Unlock()
	var nodes []Node
	seen := make(map[*Descriptor]bool)
	visit := func(next *Descriptor) {
		if !seen[next] && !next.final() {
			seen[next] = true
			nodes = append(nodes, Node{Descriptor: next, Name: next.tx.Name()})
		}
	}
	visit(d)
	for i := 0; i < len(nodes); i++ {
		at := nodes[i].Descriptor
		for e := at.edges; e != nil; e = e.older {
			if e.to != nil && !e.to.final() {
				nodes[i].Senders = append(nodes[i].Senders, e.to)
				visit(e.to)
			}
		}
		for e := at.dependants; e != nil; e = e.next {
			visit(e.from)
		}
	}
	return nodes
}
