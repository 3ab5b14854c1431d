package workload

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/transactor/remote/embedded"
)

// loopbackServer is how to reach a run's own NATS server.
type loopbackServer struct {
	Port  uint16
	Token string
}

// withLoopbackServer runs use beside a server in a temporary directory, and removes both.
func withLoopbackServer(ctx context.Context, use func(loopbackServer) error) (err error) {
	dir, err := os.MkdirTemp("", "txbench-nats-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	token := rand.Text()
	started, err := embedded.Start(ctx, dir, embedded.WithToken(token))
	if err != nil {
		return err
	}
	defer started.Close()
	address, err := netip.ParseAddrPort(strings.TrimPrefix(started.URL(), "nats://"))
	if err != nil {
		return err
	}
	return use(loopbackServer{address.Port(), token})
}

// connect never reconnects: once the server has gone, the port may be another's.
func (s loopbackServer) connect() (*nats.Conn, error) {
	return nats.Connect(fmt.Sprint("nats://127.0.0.1:", s.Port), nats.Token(s.Token), nats.NoReconnect())
}
