package workload

// A node's process is sent its bankNode, and answers once its shards are exposed: one JSON
// value each. It stops when its input ends, so it cannot outlive its parent.

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/remote"
)

const (
	bankNodeArg = "smallbank-node"
	// nodeGrace is how long a node has to stop by itself.
	nodeGrace = 5 * time.Second
)

// bankNode hosts the shards whose numbers leave Index when divided by Bank.Nodes.
type bankNode struct {
	Bank   smallbank
	Index  int
	Server loopbackServer
}

// spawn runs the node's process until ctx ends, and calls ready once it serves. It returns
// why the process ended, which before then is a failure.
func (b bankNode) spawn(ctx context.Context, ready func()) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	var complaint strings.Builder
	child := exec.CommandContext(ctx, program, bankNodeArg)
	in, err := child.StdinPipe()
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := child.StdoutPipe()
	if err != nil {
		return err
	}
	child.Stderr, child.Cancel, child.WaitDelay = &complaint, in.Close, nodeGrace
	if err := child.Start(); err != nil {
		return err
	}
	if err = json.NewEncoder(in).Encode(b); err == nil {
		err = json.NewDecoder(out).Decode(new(bool))
	}
	if err == nil {
		ready()
	} else {
		in.Close()
	}
	err = cmp.Or(child.Wait(), err, errors.New("ended early"))
	return fmt.Errorf("process %d: %w: %s", child.Process.Pid, err, cmp.Or(strings.TrimSpace(complaint.String()), "no message"))
}

// hostBankNode is the whole life of a node's process. It takes no context, since Ctrl-C reaches
// the parent too, which must not mistake it for a node's failure. It closes nothing: its
// balances die with it, and an orphan would wait for a server that has gone.
func hostBankNode(in io.Reader, out io.Writer) error {
	var b bankNode
	if err := json.NewDecoder(in).Decode(&b); err != nil || b.Server.Port == 0 || b.Index < 0 || b.Index >= b.Bank.Nodes {
		return errors.New("this is only for txbench smallbank to start")
	}
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	go func() { // ends with the process
		if err := b.expose(ctx); err != nil {
			stop(err)
		} else if err := json.NewEncoder(out).Encode(true); err != nil {
			stop(err)
		}
	}()
	go func() { // ends with the input or the process
		_, _ = io.Copy(io.Discard, in)
		stop(nil)
	}()
	if <-ctx.Done(); errors.Is(context.Cause(ctx), context.Canceled) {
		return nil
	}
	return context.Cause(ctx)
}

func (b bankNode) expose(ctx context.Context) error {
	conn, err := b.Server.connect()
	if err != nil {
		return err
	}
	if b.Index == 0 {
		// A reply that is lost fails the request.
		if _, err := conn.Subscribe(echoSubject, func(m *nats.Msg) { _ = m.Respond(m.Data) }); err != nil {
			return err
		}
	}
	node, err := remote.Join(ctx, conn)
	if err != nil {
		return err
	}
	system := transactor.NewSystem()
	for i := b.Index; i < b.Bank.Shards; i += b.Bank.Nodes {
		shard, err := b.Bank.serve(system, i)
		if err != nil {
			return err
		}
		if err := remote.Expose(ctx, node, shardName(i), shard); err != nil {
			return err
		}
	}
	return nil
}
