package main

import (
	"fmt"
	"strings"
)

// target is a goal for our time against a peer's.
type target struct {
	text string
	// figure is taken in each round, and met judges the median.
	figure func(ours, theirs float64) float64
	met    func(figure float64) bool
}

func speedup(ours, theirs float64) float64 { return theirs / ours }

func faster(times float64) *target {
	return &target{fmt.Sprintf("≥ %g", times), speedup, func(f float64) bool { return f >= times }}
}

func within(times float64) *target {
	t := faster(1 / times)
	t.text = fmt.Sprintf("≤ %g× its time", times)
	return t
}

func atMostExtra(nanos float64) *target {
	extra := func(ours, theirs float64) float64 { return ours - theirs }
	return &target{fmt.Sprintf("≤ %g ns more", nanos), extra, func(f float64) bool { return f <= nanos }}
}

const header = `| Work | CPUs | Ours, ns | Allocs | Peer | Its ns | Allocs | Its time ÷ ours | Target |
|---|--:|--:|--:|---|--:|--:|--:|---|
`

// report returns a row of a Markdown table for each peer.
func (c comparison) report(cpus int, samples [][]sample) string {
	ours := samples[0]
	cost := func(s []sample) string {
		return fmt.Sprintf("%.0f | %.1f",
			median(len(s), func(i int) float64 { return s[i].nanos }),
			median(len(s), func(i int) float64 { return s[i].allocs }))
	}
	lead := fmt.Sprintf("| %s | %d | %s |", c.name, cpus, cost(ours))
	if len(c.peers) == 0 {
		return lead + " | | | | |\n"
	}
	var rows strings.Builder
	for p, peer := range c.peers {
		theirs := samples[p+1]
		over := func(figure func(ours, theirs float64) float64) float64 {
			return median(len(ours), func(i int) float64 { return figure(ours[i].nanos, theirs[i].nanos) })
		}
		verdict := ""
		if t := peer.target; t != nil {
			if verdict = t.text + ": **missed**"; t.met(over(t.figure)) {
				verdict = t.text + ": met"
			}
		}
		fmt.Fprintf(&rows, "%s %s | %s | %.3g | %s |\n", lead, peer.name, cost(theirs), over(speedup), verdict)
		lead = "| | | | |"
	}
	return rows.String()
}
