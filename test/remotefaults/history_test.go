//go:build linux || darwin

package remotefaults

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

const opening = 1000 // each account's balance

// account is a balance, and the transactions that have written it. Its version is their number.
type account struct {
	Balance int
	Log     []record
}

// record is what one attempt of a transaction did.
type record struct {
	ID     string
	Reads  map[int]int // from account to version
	Writes []int
	Net    int // the money that it brought into the bank
}

type outcome string

const (
	acknowledged outcome = "acknowledged"
	refused      outcome = "refused"
	inDoubt      outcome = "in doubt"
)

// result is what a transaction's caller was told.
type result struct {
	Record   record // of its last attempt
	Outcome  outcome
	Error    string
	Attempts int
}

// history is the accounts at the end, and every transaction that was begun.
type history struct {
	accounts []account
	results  []result
}

var (
	errMoney    = errors.New("money is not conserved")
	errPartial  = errors.New("not applied exactly once to each of its accounts")
	errLost     = errors.New("acknowledged, but not in the logs")
	errPhantom  = errors.New("in the logs, but refused or never begun")
	errDirty    = errors.New("read a version that was never committed")
	errCircular = errors.New("in a cycle of dependencies")
)

// paid reports whether the payer's payment is in the logs.
func (h history) paid() bool {
	return slices.ContainsFunc(h.accounts, func(a account) bool {
		return slices.ContainsFunc(a.Log, func(r record) bool { return r.ID == paymentID })
	})
}

func (h history) check() error {
	committed, err := h.committed()
	if err != nil {
		return err
	}
	if err := h.checkOrder(committed); err != nil {
		return err
	}
	surplus := 0
	for _, a := range h.accounts {
		surplus += a.Balance - opening
	}
	for _, r := range committed {
		surplus -= r.Net
	}
	if surplus != 0 {
		return fmt.Errorf("%w: the surplus is %d", errMoney, surplus)
	}
	return nil
}

// committed returns the transactions in the logs, and those that were acknowledged and only read.
func (h history) committed() (map[string]record, error) {
	committed, written := map[string]record{}, map[string][]int{}
	for i, a := range h.accounts {
		for _, r := range a.Log {
			if other, ok := committed[r.ID]; ok && !reflect.DeepEqual(r, other) {
				return nil, fmt.Errorf("%+v is %w: another attempt is %+v", r, errPartial, other)
			}
			committed[r.ID], written[r.ID] = r, append(written[r.ID], i)
		}
	}
	told := map[string]outcome{}
	for _, r := range h.results {
		told[r.Record.ID] = r.Outcome
	}
	for id, r := range committed {
		if !slices.Equal(written[id], slices.Sorted(slices.Values(r.Writes))) {
			return nil, fmt.Errorf("%+v is %w: it is in %v", r, errPartial, written[id])
		}
		if told[id] != acknowledged && told[id] != inDoubt {
			return nil, fmt.Errorf("%+v is %w", r, errPhantom)
		}
	}
	for _, r := range h.results {
		switch {
		case r.Outcome != acknowledged:
		case len(r.Record.Writes) == 0:
			committed[r.Record.ID] = r.Record
		case !reflect.DeepEqual(committed[r.Record.ID], r.Record):
			return nil, fmt.Errorf("%+v is %w", r.Record, errLost)
		}
	}
	return committed, nil
}

// checkOrder looks for a cycle. A version's writer comes before its readers, and both come
// before the next version's writer.
func (h history) checkOrder(committed map[string]record) error {
	later := map[string][]string{}
	edge := func(from, to string) {
		if from != to {
			later[from] = append(later[from], to)
		}
	}
	for _, a := range h.accounts {
		for i := 1; i < len(a.Log); i++ {
			edge(a.Log[i-1].ID, a.Log[i].ID)
		}
	}
	for id, r := range committed {
		for i, version := range r.Reads {
			log := h.accounts[i].Log
			if version > len(log) {
				return fmt.Errorf("%+v %w", r, errDirty)
			}
			if version > 0 {
				edge(log[version-1].ID, id)
			}
			if version < len(log) {
				edge(id, log[version].ID)
			}
		}
	}
	done := map[string]bool{}
	var visit func(path []string, id string) error
	visit = func(path []string, id string) error {
		if at := slices.Index(path, id); at >= 0 {
			return fmt.Errorf("%v are %w", path[at:], errCircular)
		}
		if done[id] {
			return nil
		}
		done[id] = true
		for _, next := range later[id] {
			if err := visit(append(path, id), next); err != nil {
				return err
			}
		}
		return nil
	}
	for id := range committed {
		if err := visit(nil, id); err != nil {
			return err
		}
	}
	return nil
}

func TestCheckerRejectsBadHistories(t *testing.T) {
	type reads = map[int]int
	type log = []record
	both := record{ID: "both", Reads: reads{0: 0, 1: 0}, Writes: []int{1, 0}}
	rerun := record{ID: "both", Reads: reads{0: 0}, Writes: []int{1, 0}}
	next := record{ID: "next", Reads: reads{0: 1, 1: 1}, Writes: []int{0}}
	left := record{ID: "left", Reads: reads{0: 0, 1: 0}, Writes: []int{0}}
	right := record{ID: "right", Reads: reads{0: 0, 1: 0}, Writes: []int{1}}
	blind := record{ID: "blind", Writes: []int{0, 1}}
	deposit := record{ID: "deposit", Writes: []int{0}, Net: 5}
	reader := func(first, second int) record { return record{ID: "reader", Reads: reads{0: first, 1: second}} }
	for name, c := range map[string]struct {
		first, second, told log
		as                  outcome
		want                error
	}{
		"serial":          {log{both, next}, log{both}, log{both, next, reader(2, 1)}, acknowledged, nil},
		"doubt, applied":  {log{both}, log{both}, log{both}, inDoubt, nil},
		"doubt, absent":   {nil, nil, log{both}, inDoubt, nil},
		"in part":         {log{both}, nil, log{both}, inDoubt, errPartial},
		"twice":           {log{both, both}, log{both}, log{both}, acknowledged, errPartial},
		"two attempts":    {log{both}, log{rerun}, log{both}, inDoubt, errPartial},
		"lost":            {nil, nil, log{both}, acknowledged, errLost},
		"refused":         {log{both}, log{both}, log{both}, refused, errPhantom},
		"never begun":     {log{both}, log{both}, nil, acknowledged, errPhantom},
		"dirty read":      {nil, nil, log{reader(1, 0)}, acknowledged, errDirty},
		"lost update":     {log{both, left}, log{both}, log{both, left}, acknowledged, errCircular},
		"write skew":      {log{left}, log{right}, log{left, right}, acknowledged, errCircular},
		"torn read":       {log{both}, log{both}, log{both, reader(1, 0)}, acknowledged, errCircular},
		"opposite orders": {log{rerun, blind}, log{blind, rerun}, log{rerun, blind}, acknowledged, errCircular},
		"missing money":   {log{deposit}, nil, log{deposit}, acknowledged, errMoney},
	} {
		h := history{accounts: []account{{opening, c.first}, {opening, c.second}}}
		for _, r := range c.told {
			h.results = append(h.results, result{Record: r, Outcome: c.as})
		}
		require.ErrorIs(t, h.check(), c.want, name)
	}
}
