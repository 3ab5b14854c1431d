package protoactor

import (
	"context"
	"slices"
	"sync"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/transactor"
)

// process is what a PID points to. Its methods run on senders' goroutines, so none
// waits. A PID caches it for good, so it makes its own dead letters once it has ended.
type process struct {
	actors      *actor.ActorSystem
	pid, parent *actor.PID
	ready       chan struct{} // closed once it is in the registry

	// These are set before it is in the registry.
	post   func(msg any, sender *actor.PID) (accepted bool)
	reader transactor.Handle // owns the mailbox that post fills
	worker transactor.Handle // is supervised; the reader itself, except for a service

	// judging is held for a whole crash, and guards stats: a verdict does not say
	// which crash it is for, so the parent gets one at a time.
	judging chan struct{}
	stats   *actor.RestartStatistics

	// mu guards the rest. Rank: leaf.
	mu         sync.Mutex
	verdict    chan transactor.Directive // nil unless a crash awaits one
	watchers   []*actor.PID
	closeInbox func()
	poisoned   bool
	ended      bool
}

// props returns Props whose every spawn has start fill in a new process.
func props(start func(*process) error) *actor.Props {
	spawn := func(actors *actor.ActorSystem, id string, _ *actor.Props, parent actor.SpawnerContext) (*actor.PID, error) {
		p := &process{
			actors: actors, pid: actors.NewLocalPID(id), parent: parent.Self(),
			ready: make(chan struct{}), judging: make(chan struct{}, 1), stats: actor.NewRestartStatistics(),
		}
		if err := start(p); err != nil {
			return nil, err
		}
		if pid, added := actors.ProcessRegistry.Add(p, id); !added {
			// No body has begun, so this is quick; and it frees their names.
			_ = p.reader.Stop(context.Background())
			_ = p.worker.Stop(context.Background())
			return pid, actor.ErrNameExists
		}
		close(p.ready)
		transactor.Watch(p.worker, func(error) { beginStop(p.reader) })
		transactor.Watch(p.reader, func(error) {
			beginStop(p.worker)
			transactor.Watch(p.worker, func(error) { p.end() })
		})
		return p.pid, nil
	}
	return actor.PropsFromFunc(func(actor.Context) {}, actor.WithSpawnFunc(spawn))
}

// beginStop stops h without waiting for it.
func beginStop(h transactor.Handle) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = h.Stop(ctx) // the error only says that it has not finished
}

// SendUserMessage implements [actor.Process].
func (p *process) SendUserMessage(_ *actor.PID, message any) {
	_, msg, sender := actor.UnwrapEnvelope(message)
	if p.isPoisoned() {
		p.bury(msg, sender)
		return
	}
	switch msg.(type) {
	case *actor.PoisonPill:
		p.poison()
	case *actor.Touch:
		if sender != nil {
			p.actors.Root.Send(sender, &actor.Touched{Who: p.pid})
		}
	default:
		if !p.post(msg, sender) {
			p.bury(msg, sender)
		}
	}
}

// SendSystemMessage implements [actor.Process].
func (p *process) SendSystemMessage(_ *actor.PID, message any) {
	switch msg := message.(type) {
	case *actor.Watch:
		p.watch(msg.Watcher)
	case *actor.Unwatch:
		p.mu.Lock()
		p.watchers = slices.DeleteFunc(p.watchers, msg.Watcher.Equal)
		p.mu.Unlock()
	case *actor.Stop:
		p.Stop(p.pid)
	case *actor.Restart:
		if !p.rule(transactor.Restart) {
			p.worker.Restart()
		}
	case *actor.ResumeMailbox:
		p.rule(transactor.Resume)
	default:
		p.actors.DeadLetter.SendSystemMessage(p.pid, message)
	}
}

// Stop implements [actor.Process].
func (p *process) Stop(*actor.PID) {
	p.mu.Lock()
	p.poisoned = true
	p.mu.Unlock()
	// As a verdict it keeps the crash for Handle.Err, which a plain stop would lose.
	if !p.rule(transactor.Stop) {
		beginStop(p.worker)
		beginStop(p.reader)
	}
}

// poison closes the mailbox, so that its reader stops on reaching the end.
func (p *process) poison() {
	p.mu.Lock()
	p.poisoned = true
	closeInbox := p.closeInbox
	p.mu.Unlock()
	if closeInbox != nil {
		closeInbox()
	}
}

// reading is called as a body begins, which may be after the poison.
func (p *process) reading(closeInbox func()) {
	p.mu.Lock()
	p.closeInbox = closeInbox
	poisoned := p.poisoned
	p.mu.Unlock()
	if poisoned {
		closeInbox()
	}
}

// isPoisoned reports whether it takes no more messages, for whatever reason.
func (p *process) isPoisoned() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.poisoned
}

func (p *process) watch(watcher *actor.PID) {
	p.mu.Lock()
	ended := p.ended
	if !ended && !slices.ContainsFunc(p.watchers, watcher.Equal) {
		p.watchers = append(p.watchers, watcher)
	}
	p.mu.Unlock()
	if ended {
		p.signal(watcher, &actor.Terminated{Who: p.pid})
	}
}

// end frees the name first, so that whoever hears of the end can use it again.
func (p *process) end() {
	p.actors.ProcessRegistry.Remove(p.pid)
	p.mu.Lock()
	watchers := p.watchers
	p.watchers, p.ended, p.poisoned = nil, true, true
	p.mu.Unlock()
	if p.parent != nil && !slices.ContainsFunc(watchers, p.parent.Equal) {
		watchers = append(watchers, p.parent)
	}
	for _, watcher := range watchers {
		p.signal(watcher, &actor.Terminated{Who: p.pid})
	}
}

// signal sends a system message, which a PID has no exported method for.
func (p *process) signal(to *actor.PID, message any) {
	target, _ := p.actors.ProcessRegistry.Get(to) // the dead-letter process, if there is none
	target.SendSystemMessage(to, message)
}

// bury makes a dead letter, which also answers the sender.
func (p *process) bury(msg any, sender *actor.PID) {
	p.actors.DeadLetter.SendUserMessage(p.pid, &actor.MessageEnvelope{Message: msg, Sender: sender})
}
