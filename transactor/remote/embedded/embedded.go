// Package embedded runs a NATS server with JetStream inside the process, for package remote to
// use where there is no NATS cluster. It is apart so that nodes which only connect need not link it.
//
// The server is one point of failure: while it is down no transaction across nodes commits, and
// those that have prepared keep their locks.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/transactors/transactors/internal/stm"
)

// Option configures a server.
type Option struct{ apply func(*config) }

type config struct {
	address, token string
	open           bool
}

// WithAddress sets the host and port to listen on. The default is a free port on 127.0.0.1. Any
// host but a loopback one needs [WithToken] or [WithoutAuthentication].
func WithAddress(address string) Option { return Option{func(c *config) { c.address = address }} }

// WithToken admits only clients that present token. It crosses the network in the clear: for TLS,
// run NATS itself.
func WithToken(token string) Option { return Option{func(c *config) { c.token = token }} }

// WithoutAuthentication allows listening beyond loopback with no token. Anyone who can reach the
// port can then call every exposed service.
func WithoutAuthentication() Option { return Option{func(c *config) { c.open = true }} }

// Server is a running server.
type Server struct{ nats *server.Server }

// Start starts a server that keeps the outcomes of commits in dir, and syncs each before it answers.
func Start(ctx context.Context, dir string, opts ...Option) (*Server, error) {
	if ctx == nil {
		return nil, stm.ErrNilContext
	}
	options, err := configure(dir, opts)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	nats, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	s, failure := &Server{nats}, new(fatalLog)
	nats.SetLogger(failure, false, false)
	for nats.Start(); !nats.ReadyForConnections(10 * time.Millisecond); {
		if err := errors.Join(failure.get(), ctx.Err()); err != nil {
			s.Close()
			return nil, fmt.Errorf("embedded: NATS did not start: %w", err)
		}
	}
	return s, nil
}

func configure(dir string, opts []Option) (*server.Options, error) {
	c := config{address: "127.0.0.1:0"}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&c)
		}
	}
	host, portText, err := net.SplitHostPort(c.address)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if host == "localhost" {
		host = "127.0.0.1"
	}
	ip, _ := netip.ParseAddr(host)
	switch {
	case dir == "":
		return nil, stm.Misuse("embedded: the directory's name is empty")
	case err != nil || portErr != nil:
		return nil, stm.Misuse(fmt.Sprintf("embedded: %q is not a host and port", c.address))
	case !ip.IsLoopback() && c.token == "" && !c.open:
		return nil, stm.Misuse(fmt.Sprintf("embedded: %q is beyond loopback: use WithToken, or WithoutAuthentication", c.address))
	}
	options := &server.Options{
		Host: host, Port: int(port), Authorization: c.token, NoSigs: true,
		JetStream: true, StoreDir: dir, SyncAlways: true, // or an outcome could go unsynced for two minutes
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	return options, nil
}

// URL returns what to pass to remote.Connect. It does not hold the token.
func (s *Server) URL() string { return s.nats.ClientURL() }

// Close stops the server, and waits until it has.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

// fatalLog keeps why the server could not start, which it tells only its logger.
type fatalLog struct {
	mu  sync.Mutex // guards err. Rank: leaf.
	err error
}

func (l *fatalLog) get() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (l *fatalLog) Fatalf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.err = fmt.Errorf(format, args...)
}

func (*fatalLog) Noticef(string, ...any) {}
func (*fatalLog) Warnf(string, ...any)   {}
func (*fatalLog) Errorf(string, ...any)  {}
func (*fatalLog) Debugf(string, ...any)  {}
func (*fatalLog) Tracef(string, ...any)  {}
