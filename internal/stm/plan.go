package stm

import (
	"context"
	"slices"
	"strings"

	"github.com/transactors/transactors/internal/observe"
)

// makePlan lists the members' participants, each resource once, in order of rank.
func (c *Commit) makePlan() Verdict {
	for _, tx := range c.members {
		for _, p := range tx.participants {
			absorbs := func(e enlisted) bool {
				sharer, ok := e.Participant.(Sharer)
				return ok && sharer.Absorb(p)
			}
			if !slices.ContainsFunc(c.plan, absorbs) {
				c.plan = append(c.plan, enlisted{p, tx})
			}
		}
	}
	if len(c.plan) < 2 {
		return Verdict{}
	}
	slices.SortStableFunc(c.plan, func(a, b enlisted) int { return strings.Compare(a.rank(), b.rank()) })
	all := make([]Participant, len(c.plan))
	for i, e := range c.plan {
		all[i] = e.Participant
	}
	for _, e := range c.plan {
		if planner, ok := e.Participant.(Planner); ok {
			if err := planner.Plan(all); err != nil {
				return c.fail(e.owner, refusal(err))
			}
		}
	}
	deciders := 0
	for _, e := range c.plan {
		if Decides(e.Participant) {
			if deciders++; deciders > 1 {
				return c.fail(e.owner, Failure(observe.Error, errTwoDeciders))
			}
		}
	}
	return Verdict{}
}

func (e enlisted) rank() string {
	if ranked, ok := e.Participant.(Ranked); ok {
		return ranked.Rank()
	}
	return ""
}

// shareContext gives a cluster's participants a context that ends with any member's.
func (c *Commit) shareContext() (release func()) {
	if len(c.members) == 1 || !slices.ContainsFunc(c.members, func(tx *Tx) bool { return len(tx.participants) > 0 }) {
		return nil
	}
	shared, cancel := context.WithCancel(c.leader.ctx)
	stops := make([]func() bool, len(c.members))
	for i, tx := range c.members {
		tx.commit.shared, stops[i] = shared, context.AfterFunc(tx.ctx, cancel)
	}
	return func() {
		for i, tx := range c.members {
			stops[i]()
			tx.commit.shared = nil
		}
		cancel()
	}
}

func (c *Commit) dropPlan(releaseContext func()) {
	if Recycle(&c.plan); releaseContext != nil {
		releaseContext()
	}
}
