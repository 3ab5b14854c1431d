// Package pgtest runs a throwaway PostgreSQL for tests. It listens on loopback only, and
// importing it registers the driver "pgx".
package pgtest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver
)

// Require names the environment variable that makes a missing PostgreSQL a failure.
const Require = "TRANSACTORS_REQUIRE_POSTGRES"

var errMissing = errors.New("PostgreSQL is not installed: found no initdb in PATH or /usr/lib/postgresql/*/bin")

// Server is one PostgreSQL server.
type Server struct {
	// Addr is its host and port, once it has started.
	Addr string

	settings  []string
	once      sync.Once
	err       error
	dir       string
	process   *os.Process
	exited    chan struct{}
	databases atomic.Int64
}

// Start runs a server until the test ends. A setting is like "max_prepared_transactions=0".
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	s := Shared(settings...)
	t.Cleanup(s.Stop)
	s.need(t)
	return s
}

// Shared returns a server for a whole package. It starts at the first NewDatabase, and
// TestMain must call Stop after m.Run and before it looks for leaks.
func Shared(settings ...string) *Server { return &Server{settings: settings} }

// NewDatabase makes an empty database, and returns its address for the driver "pgx".
func (s *Server) NewDatabase(t testing.TB) (dsn string) {
	t.Helper()
	s.need(t)
	name := fmt.Sprintf("test%d", s.databases.Add(1))
	if err := s.exec("CREATE DATABASE " + name); err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	return s.dsn(name)
}

// Stop ends the server, if it has started, and removes its files.
func (s *Server) Stop() {
	if s.process != nil {
		_ = s.process.Signal(quit)
		<-s.exited
	}
	_ = os.RemoveAll(s.dir)
}

func (s *Server) need(t testing.TB) {
	t.Helper()
	s.once.Do(func() { s.err = s.start() })
	if errors.Is(s.err, errMissing) && os.Getenv(Require) == "" {
		t.Skipf("%v (set %s to fail instead)", s.err, Require)
	} else if s.err != nil {
		t.Fatalf("pgtest: %v", s.err)
	}
}

// dsn has a password, which the server ignores, so that the driver looks for none elsewhere.
func (s *Server) dsn(database string) string {
	return "postgres://postgres:unused@" + s.Addr + "/" + database + "?sslmode=disable"
}

func (s *Server) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	pool, err := sql.Open("pgx", s.dsn("postgres"))
	if err != nil {
		return err
	}
	_, err = pool.ExecContext(ctx, statement)
	return errors.Join(err, pool.Close())
}

func binaries() (string, error) {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	if found, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(found), nil
	}
	return "", errMissing
}

func (s *Server) start() error {
	bin, err := binaries()
	if err != nil {
		return err
	}
	if s.dir, err = os.MkdirTemp("", "pgtest"); err != nil {
		return err
	}
	initdb := exec.Command(filepath.Join(bin, "initdb"), "-D", s.dir, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	if err := confine(initdb, s.dir); err != nil {
		return err
	}
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w: %s", err, output)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s.Addr = listener.Addr().String()
	_, port, _ := net.SplitHostPort(s.Addr)
	_ = listener.Close()
	server := exec.Command(filepath.Join(bin, "postgres"), "-D", s.dir, "-p", port)
	for _, setting := range append([]string{
		"listen_addresses=127.0.0.1", "unix_socket_directories=", "max_prepared_transactions=64", "fsync=off",
		"full_page_writes=off", "shared_buffers=32MB", "dynamic_shared_memory_type=mmap", "jit=off",
	}, s.settings...) {
		server.Args = append(server.Args, "-c", setting)
	}
	return s.launch(server)
}

func (s *Server) launch(server *exec.Cmd) error {
	log, err := os.Create(filepath.Join(s.dir, "server.log"))
	if err != nil {
		return err
	}
	defer log.Close()
	server.Stdout, server.Stderr = log, log
	if err := confine(server, s.dir); err != nil {
		return err
	}
	started := make(chan error)
	s.exited = make(chan struct{})
	go func() {
		defer close(s.exited)
		runtime.LockOSThread() // the parent whose death it follows is a thread, not a process
		err := server.Start()
		if started <- err; err == nil {
			_ = server.Wait()
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	s.process = server.Process
	for limit := time.After(time.Minute); ; {
		if err = s.exec("SELECT 1"); err == nil {
			return nil
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-s.exited:
		case <-limit:
		}
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("the server did not start: %w: %s", err, output)
	}
}
