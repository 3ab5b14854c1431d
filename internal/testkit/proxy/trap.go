package proxy

import (
	"bytes"
	"slices"
)

// Moment is when, in one request, a trap is sprung.
type Moment int

const (
	// Before is when the server has not had the request.
	Before Moment = iota
	// During is when the request has just been sent on.
	During
	// After is when the server has begun to reply, and the client has had none of it.
	After
)

func (m Moment) String() string { return [...]string{"before", "during", "after"}[m] }

// longestMatch is how much of a stream is kept to find a match that spans two reads.
const longestMatch = 256

type trap struct {
	moment Moment
	match  []byte
	fault  func(*Link)
	sprung chan struct{}
}

// On calls fault once, at a moment of the next request that contains match. Neither the
// request nor its reply moves on until fault returns, and then the channel is closed.
func (p *Proxy) On(moment Moment, match string, fault func(*Link)) (sprung <-chan struct{}) {
	if match == "" || len(match) > longestMatch {
		panic("proxy: a match must have 1 to 256 bytes")
	}
	t := &trap{moment, []byte(match), fault, make(chan struct{})}
	p.change(func() { p.traps = append(p.traps, t) })
	return t.sprung
}

// take removes the first trap whose match ends in seen[fresh:].
func (p *Proxy) take(seen []byte, fresh int) *trap {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, t := range p.traps {
		if bytes.Contains(seen[max(0, fresh-len(t.match)+1):], t.match) {
			p.traps = slices.Delete(p.traps, i, i+1)
			return t
		}
	}
	return nil
}

func (t *trap) spring(moment Moment, l *Link) {
	if t != nil && t.moment == moment {
		t.fault(l)
		close(t.sprung)
	}
}
