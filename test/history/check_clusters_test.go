package history

// checkClusters looks for a serial order in which nothing comes between the
// members of a cluster.
func checkClusters(r *run) {
	if !linearizable(r.clusters()) {
		r.violate("atomic clusters", "every order that explains the reads splits a cluster")
	}
}

// clusters groups the committed attempts that received from each other, directly
// or not. It works from the record, and does not ask the library.
//
// A barrier hides who met. The groups would then be parts of clusters, whose
// members need not be neighbours in the order, so such a run has none.
func (r *run) clusters() (units []unit) {
	alone := r.committedAlone()
	for e := range r.events(met) {
		if e.committed() {
			return alone
		}
	}
	reach := make(map[*attempt]map[*attempt]bool)
	for _, u := range alone {
		reach[u[0]] = u[0].reach((*attempt).senders)
	}
	placed := make(map[*attempt]bool)
	for _, u := range alone {
		var members unit
		for _, other := range alone {
			if a, b := u[0], other[0]; !placed[b] && reach[a][b] && reach[b][a] {
				members, placed[b] = append(members, b), true
			}
		}
		if members != nil {
			units = append(units, members)
		}
	}
	return units
}
