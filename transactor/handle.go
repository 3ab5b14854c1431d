package transactor

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/transactors/transactors/internal/stm"
)

// Handle is any transactor: a [*Ref], a [*Service] or a [*Supervisor].
type Handle interface {
	// Name returns its name, which is made up if none was given.
	Name() string
	// Stop does for it and its children what [System.Shutdown] does for all. It
	// returns an error only if ctx ends first, and the stop then goes on.
	Stop(ctx context.Context) error
	// Restart begins a restart with no back-off, which counts towards no limit. It
	// does nothing to a transactor that has stopped.
	Restart()
	// Done is closed when it has stopped and been cleaned up.
	Done() <-chan struct{}
	// Err returns the crash that stopped it. That is nil while it runs, and if it
	// returned nil or was told to stop.
	Err() error

	base() *process
}

func processOf(h Handle) (*process, error) {
	if v := reflect.ValueOf(h); h == nil || v.Kind() == reflect.Pointer && v.IsNil() || h.base() == nil {
		return nil, errNilHandle
	}
	return h.base(), nil
}

type selfKey struct{}

// Self returns the transactor that ctx belongs to, or nil. It takes a body's
// context, or the context of a handler's transaction.
func Self(ctx context.Context) Handle {
	if p, ok := ctx.Value(selfKey{}).(*process); ok {
		return p.actor
	}
	return nil
}

// Lookup returns the transactor with the given name, which must be an H:
//
//	accounts, err := transactor.Lookup[*transactor.Service[Order, Receipt]](system, "accounts")
func Lookup[H Handle](s *System, name string) (found H, err error) {
	if err := s.usable(); err != nil {
		return found, err
	}
	s.mu.Lock()
	p := s.processes[name]
	s.mu.Unlock()
	if p == nil {
		return found, fmt.Errorf("%w: %q", ErrNotFound, name)
	}
	found, ok := p.actor.(H)
	if !ok {
		return found, stm.Misuse(fmt.Sprintf("transactor: %q is a %T, not a %v", name, p.actor, reflect.TypeFor[H]()))
	}
	return found, nil
}

// Watch has f called once with h's [Handle.Err] when h has stopped, unless cancel
// is called first. If h has stopped already, f is called before Watch returns. It
// panics if h or f is nil.
func Watch(h Handle, f func(error)) (cancel func()) {
	p, err := processOf(h)
	if err != nil {
		panic(err)
	}
	if f == nil {
		panic(errNilFunc)
	}
	select {
	case <-p.done: // closed a moment before the watchers are
	default:
		if cancel, ok := p.watchers.add(f); ok {
			return cancel
		}
	}
	f(p.Err())
	return func() {}
}

// Info describes a transactor at one moment.
type Info struct {
	Name     string
	Kind     string // "transactor", "service" or "supervisor"
	Parent   string // "" if it has none
	Mailbox  int    // messages waiting, tentative ones included
	Restarts int
}

// Transactors describes those that have not finished stopping, in order of name.
func (s *System) Transactors() []Info {
	if s.usable() != nil {
		return nil
	}
	var infos []Info
	for _, p := range s.all() {
		info := Info{Name: p.name, Kind: p.kind, Mailbox: p.actor.backlog(), Restarts: int(p.restarts.Load())}
		if p.parent != nil {
			info.Parent = p.parent.name
		}
		infos = append(infos, info)
	}
	slices.SortFunc(infos, func(a, b Info) int { return cmp.Compare(a.Name, b.Name) })
	return infos
}
