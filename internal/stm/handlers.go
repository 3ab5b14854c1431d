package stm

import (
	"cmp"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
)

// Phase is the moment at which a handler runs. Each is one bit.
type Phase uint8

// The phases.
const (
	OnPrepare Phase = 1 << iota
	BeforeCommit
	AfterCommit
	BeforeAbort
	AfterAbort

	lockedPhases = OnPrepare | BeforeCommit
)

type handler struct {
	run      func()
	vote     func() error // in place of run, for OnPrepare
	priority int
	phase    Phase // 0 once it has started
}

// handlers holds the handlers of an attempt. Those of an open scope come last.
type handlers struct {
	list   []handler
	phases Phase // every phase in list, and perhaps more
	ranked bool  // some priority is not 0
}

func (hs *handlers) reset() {
	if hs.phases != 0 {
		Recycle(&hs.list)
		hs.phases, hs.ranked = 0, false
	}
}

// Handle registers run for any phase but OnPrepare, or vote for that one.
func (tx *Tx) Handle(phase Phase, priority int, run func(), vote func() error) {
	tx.Check()
	if run == nil && vote == nil {
		panic(errNilHandler)
	}
	hs := &tx.handlers
	n := len(hs.list)
	if n == cap(hs.list) {
		hs.list = slices.Grow(hs.list, 1)
	}
	hs.list = hs.list[:n+1]
	h := &hs.list[n]
	h.run, h.vote, h.priority, h.phase = run, vote, priority, phase
	hs.phases |= phase
	hs.ranked = hs.ranked || priority != 0
}

// runHandlers runs the handlers of one phase that stand at from or later and
// have not started. It returns the first veto. The first panic is left in
// tx.fault, and in OnPrepare is a veto too.
func (tx *Tx) runHandlers(phase Phase, from int) error {
	if tx.handlers.phases&phase == 0 {
		return nil
	}
	return tx.runPhase(phase, tx.handlers.list[from:])
}

func (tx *Tx) runPhase(phase Phase, list []handler) (veto error) {
	returned := false
	defer func() {
		if !returned {
			veto = tx.handlerPanicked(phase, list, recover())
		}
	}()
	veto = tx.handlers.run(phase, list)
	returned = true
	return veto
}

// run is runPhase with no care for panics.
func (hs *handlers) run(phase Phase, list []handler) (veto error) {
	if hs.ranked {
		slices.SortStableFunc(list, func(a, b handler) int { return cmp.Compare(b.priority, a.priority) })
	}
	for i := 0; i < len(list) && veto == nil; i++ {
		if h := &list[i]; h.phase == phase {
			h.phase = 0
			if phase == OnPrepare {
				veto = h.vote()
			} else {
				h.run()
			}
		}
	}
	return veto
}

// handlerPanicked notes a panic, or with a nil value runtime.Goexit, and runs
// the rest of the phase unless that was a veto.
func (tx *Tx) handlerPanicked(phase Phase, list []handler, value any) error {
	var misuse Misuse
	if err, ok := value.(error); ok && phase == OnPrepare && errors.As(err, &misuse) {
		return err
	}
	if tx.fault == nil {
		tx.fault = Recovered(value)
		tx.entangle()
	}
	switch phase {
	case OnPrepare:
		return tx.fault
	case BeforeCommit:
		return runUnderLocks(tx, phase)
	default:
		return tx.runPhase(phase, list)
	}
}

// underLocks counts the goroutines in runUnderLocks.
var underLocks atomic.Int64

// runUnderLocks is a frame that calledUnderLocks can find.
//
//go:noinline
func runUnderLocks(tx *Tx, phase Phase) (veto error) {
	underLocks.Add(1)
	returned := false
	defer func() {
		if underLocks.Add(-1); !returned {
			veto = tx.handlerPanicked(phase, tx.handlers.list, recover())
		}
	}()
	veto = tx.handlers.run(phase, tx.handlers.list)
	returned = true
	return veto
}

// calledUnderLocks reports whether this goroutine is in an OnPrepare or
// BeforeCommit handler, where to sleep for a variable may be to wait for itself.
// Load, Store and Run are not told their caller, so only the stack can say. It
// is asked only just before such a sleep, and costs less than that.
//
// runtime.Goexit runs deferred calls on top of the frames it has left, so the
// search stops there: the locks may have been released since.
func calledUnderLocks() bool {
	if underLocks.Load() == 0 {
		return false
	}
	marker := reflect.ValueOf(runUnderLocks).Pointer()
	goexit := reflect.ValueOf(runtime.Goexit).Pointer()
	var frames [64]uintptr
	for skip := 0; ; skip += len(frames) {
		n := runtime.Callers(skip, frames[:])
		for _, pc := range frames[:n] {
			if f := runtime.FuncForPC(pc - 1); f != nil && (f.Entry() == marker || f.Entry() == goexit) {
				return f.Entry() == marker
			}
		}
		if n < len(frames) {
			return false
		}
	}
}
