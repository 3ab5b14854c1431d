// Package workload holds txbench's workloads. To add one, write a type that
// implements workload in a file of its own, and give it a line in commands.
package workload

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/disk"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/cmd/txbench/internal/report"
)

type commands struct {
	JSON bool `help:"Print the report as one JSON object."`

	Server    server     `cmd:"" help:"Clients ask a server for unique ids inside transactions."`
	Smallbank smallbank  `cmd:"" help:"Clients move money among accounts that are sharded over services."`
	Vacation  vacation   `cmd:"" help:"A travel agency on boosted, COP and fully transactional tables."`
	Sets      sets       `cmd:"" help:"Look-ups, adds and removes on a tree, list or skip list, beside its twins."`
	Heap      heap       `cmd:"" help:"Adds and remove-mins on a boosted priority queue, beside its twins."`
	Unionfind unionfind  `cmd:"" help:"Unions and finds on the COP forest, beside its twins."`
	Pipeline  pipeline   `cmd:"" help:"Stages joined by boosted queues, beside their twins."`
	Kmeans    clustering `cmd:"" help:"Cluster points, on goroutines and inside transactors."`
	Genome    assembly   `cmd:"" help:"Assemble a gene from segments, on goroutines and inside transactors."`
	Store     store      `cmd:"" help:"Durable inserts by goroutines or processes, or a tree's growth in batches."`
	Papers    papers     `cmd:"" help:"An application and its database add papers, and commit as a cluster."`

	Report report.Command `cmd:"" help:"Run the papers' experiments, and write an HTML page of charts."`
}

// workload's fields are its flags. It refuses bad ones in a Validate method,
// which the parser calls.
type workload interface {
	trials() []harness.Trial
}

// children are the processes that workloads start, by their only argument.
var children = map[string]func(in io.Reader, out io.Writer) error{disk.WorkerArg: disk.Work, bankNodeArg: hostBankNode}

// Main is txbench. It returns the exit code.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) == 1 && children[args[0]] != nil {
		if err := children[args[0]](os.Stdin, stdout); err != nil {
			fmt.Fprintln(stderr, err)
			return cli.Failed
		}
		return cli.OK
	}
	var flags commands
	return cli.Program{
		Name: "txbench", About: "Run a workload, check its result, and report what it cost.",
		Grammar: &flags, Stdout: stdout, Stderr: stderr,
	}.Run(args, func(name string, command any) error {
		result, err := execute(ctx, name, command, harness.Terminal(stderr))
		if flags.JSON {
			return errors.Join(err, result.WriteJSON(stdout))
		}
		return errors.Join(err, result.WriteText(stdout))
	})
}

func execute(ctx context.Context, name string, command any, terminal io.Writer) (harness.Report, error) {
	page, ok := command.(*report.Command)
	if !ok {
		return harness.Run(ctx, name, command.(workload).trials(), terminal)
	}
	return page.Run(ctx, func(ctx context.Context, args []string) (result harness.Report, err error) {
		var complaint strings.Builder
		program := cli.Program{Name: "txbench", Grammar: new(commands), Stdout: io.Discard, Stderr: &complaint}
		if program.Run(args, func(name string, command any) error {
			result, err = execute(ctx, name, command, terminal)
			return nil
		}) != cli.OK {
			err = errors.New(complaint.String())
		}
		return result, err
	})
}

func positive(flag string, n int) error {
	if n < 1 {
		return fmt.Errorf("--%s must be at least 1, not %d", flag, n)
	}
	return nil
}
