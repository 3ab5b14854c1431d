//go:build linux || darwin

package remotefaults

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Server is the commands of a child that is a NATS server.
type Server struct{ nats *server.Server }

type ServerConfig struct {
	Name, Dir string
	Routes    []string
}

type Addresses struct{ Client, Route string }

func (s *Server) Start(c ServerConfig, at *Addresses) (err error) {
	options := &server.Options{
		ServerName: c.Name, Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true,
		JetStream: true, StoreDir: c.Dir, SyncAlways: true,
		// A client that learned of the other servers would go round its proxy.
		Cluster: server.ClusterOpts{Name: "faults", Host: "127.0.0.1", Port: server.RANDOM_PORT, NoAdvertise: true},
	}
	for _, route := range c.Routes {
		options.Routes = append(options.Routes, &url.URL{Scheme: "nats", Host: route})
	}
	if s.nats, err = server.NewServer(options); err != nil {
		return err
	}
	if s.nats.Start(); !s.nats.ReadyForConnections(hang) {
		return errors.New("NATS did not start")
	}
	*at = Addresses{s.nats.Addr().String(), s.nats.ClusterAddr().String()}
	return nil
}

// AwaitPeers returns once the cluster has a leader, which if it is this server knows them all.
func (s *Server) AwaitPeers(None, *None) error {
	for !s.nats.JetStreamIsCurrent() || s.nats.JetStreamIsLeader() && len(s.nats.JetStreamClusterPeers()) < servers {
		time.Sleep(poll)
	}
	return nil
}

// Divert puts a prefix before the subjects that this server's own clients publish to.
func (s *Server) Divert(subjects string, _ *None) error {
	return s.nats.GlobalAccount().AddMapping(subjects, diverted+subjects)
}

const (
	servers  = 3
	diverted = "diverted."
)

// cluster is three NATS servers, each a process. It starts at its first use.
type cluster struct {
	once    sync.Once
	err     error
	dir     string
	deadEnd net.Listener
	servers []*process
	addrs   []string
}

func serverName(i int) string { return fmt.Sprint("server", i) }

func (c *cluster) ready() error {
	c.once.Do(func() { c.err = c.start() })
	return c.err
}

func (c *cluster) start() (err error) {
	if c.dir, err = os.MkdirTemp("", "remotefaults"); err != nil {
		return err
	}
	// JetStream insists on a route, and the first server has no other to name yet.
	if c.deadEnd, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return err
	}
	var routes []string
	for i := range servers {
		p, err := spawn()
		if err != nil {
			return err
		}
		c.servers = append(c.servers, p)
		config := ServerConfig{serverName(i), filepath.Join(c.dir, serverName(i)), routes}
		if i == 0 {
			config.Routes = []string{c.deadEnd.Addr().String()}
		}
		var at Addresses
		if err := p.call("Server.Start", config, &at); err != nil {
			return err
		}
		c.addrs, routes = append(c.addrs, at.Client), append(routes, at.Route)
	}
	for _, p := range c.servers {
		err = errors.Join(err, p.call("Server.AwaitPeers", None{}, nil))
	}
	return err
}

func (c *cluster) stop() (err error) {
	for _, p := range c.servers {
		err = errors.Join(err, p.stop())
	}
	if c.deadEnd != nil {
		err = errors.Join(err, c.deadEnd.Close())
	}
	return errors.Join(err, os.RemoveAll(c.dir))
}
