// Package demo holds txdemo's demos. To add one, write a type that implements
// demo in a file of its own, and give it a line in commands.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txdemo/internal/ledger"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/transactor"
)

type commands struct {
	Barrier     barrierDemo     `cmd:"" help:"Three transactions pass a barrier together or not at all."`
	Rendezvous  rendezvousDemo  `cmd:"" help:"Three transactions swap values, and one takes its value back."`
	Syncqueue   syncQueueDemo   `cmd:"" help:"A hand-over is undone on both sides."`
	Bank        bankDemo        `cmd:"" help:"A transfer between two account services fails half-way."`
	Supervision supervisionDemo `cmd:"" help:"A worker is restarted, and the message that crashes it becomes a dead letter."`
	Stuck       stuckDemo       `cmd:"" help:"A barrier lacks a party, and a snapshot explains why."`
	Protoactor  protoactorDemo  `cmd:"" help:"An ordinary Proto.Actor actor runs a transfer over two services."`
	Ledger      ledgerDemo      `cmd:"" help:"Account services on a durable store are killed and restarted, with the money intact."`

	LedgerChild ledger.Child `cmd:"" hidden:""`
	SQL         sqlDemo      `cmd:"" name:"sql" help:"A cache and its SQLite database change together or not at all."`
	Remote      remoteDemo   `cmd:"" help:"A transfer between accounts on two nodes commits on both or neither."`
}

// demo's fields, if it has any, are its flags.
type demo interface {
	// intro is a line or two that set the scene.
	intro() string
	// play returns an error if the result is wrong.
	play(ctx context.Context, s *stage) error
}

// timeLimit turns a hang into a failure.
const timeLimit = 20 * time.Second

// Main is txdemo. It returns the exit code.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return cli.Program{
		Name: "txdemo", About: "Watch transactions exchange messages, roll back, and commit as one.",
		Grammar: &commands{}, Stdout: stdout, Stderr: stderr,
	}.Run(args, func(_ string, command any) error {
		if child, ok := command.(*ledger.Child); ok {
			return child.Run(ctx, os.Stdin, stdout)
		}
		return show(ctx, command.(demo), stdout)
	})
}

// show plays d and prints its timeline, even if it went wrong.
func show(ctx context.Context, d demo, out io.Writer) error {
	ctx, cancel := context.WithTimeoutCause(ctx, timeLimit, fmt.Errorf("not finished after %v", timeLimit))
	defer cancel()
	var s stage
	err := cli.WithSystem(ctx, func(system *transactor.System) error {
		s.system = system
		defer observe.Subscribe(s.Record)()
		return d.play(ctx, &s)
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	_, unwritten := fmt.Fprintln(out, d.intro())
	if unwritten == nil {
		unwritten = s.Print(out)
	}
	return errors.Join(err, unwritten)
}
