// Package proxy relays TCP on loopback, and breaks it on demand. It knows no protocol: a
// trap is sprung by bytes that the client sends.
//
// A stall loses nothing. What it holds, the end of the stream included, arrives after Heal.
package proxy

import (
	"net"
	"sync"
	"testing"
)

// Proxy relays connections to one server.
type Proxy struct {
	// Addr is where clients connect.
	Addr string

	target   string
	listener net.Listener
	running  sync.WaitGroup

	// mu guards the rest, and each Link's state. Rank: leaf.
	mu           sync.Mutex
	changed      sync.Cond
	links        map[*Link]struct{}
	traps        []*trap
	cut, stalled bool
}

// Start relays to target, a loopback address, until the test ends.
func Start(t testing.TB, target string) *Proxy {
	t.Helper()
	if host, _, _ := net.SplitHostPort(target); !net.ParseIP(host).IsLoopback() {
		t.Fatalf("proxy: %q is not a loopback address and port", target)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatalf("proxy: %v", err)
	}
	p := &Proxy{Addr: listener.Addr().String(), target: target, listener: listener, links: make(map[*Link]struct{})}
	p.changed.L = &p.mu
	p.running.Go(p.accept)
	t.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
		p.running.Wait()
	})
	return p
}

// Cut closes every connection, and each new one until Heal.
func (p *Proxy) Cut() {
	p.change(func() {
		p.cut = true
		for l := range p.links {
			l.close()
		}
	})
}

// Stall holds the traffic of every connection, new ones too, until Heal.
func (p *Proxy) Stall() { p.change(func() { p.stalled = true }) }

// Heal ends every cut and stall. Connections that were closed stay closed.
func (p *Proxy) Heal() {
	p.change(func() {
		p.cut, p.stalled = false, false
		for l := range p.links {
			l.stalled = false
		}
	})
}

func (p *Proxy) change(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
	p.changed.Broadcast()
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", p.target)
		if err != nil {
			_ = client.Close()
			continue
		}
		l := &Link{proxy: p, client: client, server: server}
		p.change(func() {
			if p.links[l] = struct{}{}; p.cut {
				l.close()
			}
		})
		p.running.Go(l.relayRequests)
		p.running.Go(l.relayReplies)
	}
}
