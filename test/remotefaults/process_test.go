//go:build linux || darwin

package remotefaults

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"net/rpc/jsonrpc"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// hang only turns a hang into a failure.
const hang = 30 * time.Second

const childFlag = "child"

type pipes struct {
	io.Reader
	io.WriteCloser
}

// lifeline ends the process when its input does.
type lifeline struct{ io.Reader }

func (l lifeline) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if err != nil {
		os.Exit(0)
	}
	return n, nil
}

// obey is a child's whole life. It becomes a server or a node when it is told to.
func obey() error {
	if err := errors.Join(rpc.Register(new(Server)), rpc.Register(newNode())); err != nil {
		return err
	}
	jsonrpc.ServeConn(pipes{lifeline{os.Stdin}, os.Stdout})
	return errors.New("a command was malformed")
}

// None is the argument or reply of a command that has none.
type None struct{}

// process is a child, which takes commands on its standard input.
type process struct {
	cmd    *exec.Cmd
	client *rpc.Client
	stderr bytes.Buffer
	wait   func() error
	killed atomic.Bool
}

func spawn() (*process, error) {
	p := &process{cmd: exec.Command(os.Args[0], childFlag)}
	p.cmd.Env = append(os.Environ(), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	p.cmd.Stderr, p.wait = &p.stderr, sync.OnceValue(p.cmd.Wait)
	// A paused child cannot see its input end, but a group that is orphaned while paused gets SIGHUP.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	in, inErr := p.cmd.StdinPipe()
	out, outErr := p.cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, p.cmd.Start()); err != nil {
		return nil, err
	}
	p.client = jsonrpc.NewClient(pipes{out, in})
	return p, nil
}

func (p *process) call(method string, argument, reply any) error {
	select {
	case call := <-p.client.Go(method, argument, reply, nil).Done:
		return call.Error
	case <-time.After(hang):
		_ = p.cmd.Process.Signal(syscall.SIGQUIT) // for its stacks
		return fmt.Errorf("%s hangs", method)
	}
}

func ask[Reply any](t testing.TB, p *process, method string, argument any) (reply Reply) {
	t.Helper()
	require.NoError(t, p.call(method, argument, &reply), method)
	return reply
}

// kill returns when the process is dead.
func (p *process) kill() {
	p.killed.Store(true)
	_ = p.cmd.Process.Kill()
	_ = p.wait()
}

// pause returns when the process has stopped.
func (p *process) pause() error {
	err := p.cmd.Process.Signal(syscall.SIGSTOP)
	if err == nil {
		for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
			_, err = syscall.Wait4(p.cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
		}
	}
	return err
}

func (p *process) resume() error { return p.cmd.Process.Signal(syscall.SIGCONT) }

// stop returns an error if the process ended by anything but this or kill: a panic or a race, say.
func (p *process) stop() error {
	_, _ = p.resume(), p.client.Close()
	if err := p.wait(); err != nil && (!p.killed.Load() || err.Error() != "signal: killed") {
		return fmt.Errorf("a child ended with %w:\n%s", err, &p.stderr)
	}
	return nil
}
