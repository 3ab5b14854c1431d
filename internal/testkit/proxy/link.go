package proxy

import (
	"net"
	"sync/atomic"
)

// Link is one relayed connection. When either side ends it, both are closed.
type Link struct {
	proxy          *Proxy
	client, server net.Conn
	awaited        atomic.Pointer[trap] // whose request has gone to the server

	stalled, closed bool // guarded by proxy.mu
}

// Cut closes both sides.
func (l *Link) Cut() { l.proxy.change(l.close) }

// Stall holds the traffic until [Proxy.Heal]. Neither side is told.
func (l *Link) Stall() { l.proxy.change(func() { l.stalled = true }) }

// HalfOpen closes the client's side. The server does not learn of it until [Proxy.Heal].
func (l *Link) HalfOpen() {
	l.Stall()
	_ = l.client.Close()
}

func (l *Link) close() {
	l.closed = true
	_, _ = l.client.Close(), l.server.Close()
	delete(l.proxy.links, l)
}

// send waits out a stall, and reports whether the link still works.
func (l *Link) send(to net.Conn, data []byte) bool {
	l.await()
	_, err := to.Write(data)
	return err == nil
}

func (l *Link) await() {
	p := l.proxy
	p.mu.Lock()
	defer p.mu.Unlock()
	for !l.closed && (l.stalled || p.stalled) {
		p.changed.Wait()
	}
}

func (l *Link) end() {
	l.await()
	l.Cut()
}

const bufferSize = 32 << 10

func (l *Link) relayRequests() {
	defer l.end()
	buffer := make([]byte, bufferSize)
	for kept, ok := 0, true; ok; {
		n, err := l.client.Read(buffer[kept:])
		if err != nil {
			return
		}
		seen := buffer[:kept+n]
		t := l.proxy.take(seen, kept)
		if t.spring(Before, l); t != nil {
			l.awaited.Store(t)
		}
		ok = l.send(l.server, seen[kept:])
		t.spring(During, l)
		kept = copy(buffer, seen[max(0, len(seen)-longestMatch):])
	}
}

func (l *Link) relayReplies() {
	defer l.end()
	buffer := make([]byte, bufferSize)
	for ok := true; ok; {
		n, err := l.server.Read(buffer)
		if err != nil {
			return
		}
		if t := l.awaited.Swap(nil); t != nil {
			t.spring(After, l)
			<-t.sprung // a quick reply must not overtake a fault that is due during its request
		}
		ok = l.send(l.client, buffer[:n])
	}
}
