// Package cli is what the commands share: parsing, signals and exit codes.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"syscall"

	"github.com/alecthomas/kong"
)

// The exit codes.
const (
	OK          = 0
	Failed      = 1
	Usage       = 2
	Interrupted = 130
)

// ErrInterrupted is the cause of a command's context after a signal.
var ErrInterrupted = errors.New("interrupted")

// credentials finds a password in an argument that the parser quotes back.
var credentials = regexp.MustCompile(`(?is)(://).*@.*|(password\s*=).*`)

// Main runs a command on the process's arguments, and exits with its code. The
// first SIGINT or SIGTERM ends the context; a second ends the process.
func Main(command func(ctx context.Context, args []string, stdout, stderr io.Writer) int) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals)
		cancel(ErrInterrupted)
	}()
	os.Exit(command(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// Program is a command with subcommands.
type Program struct {
	Name, About    string
	Grammar        any // a pointer to a struct with kong's tags
	Stdout, Stderr io.Writer
}

// Run parses args into the grammar, passes the chosen subcommand's name and
// struct pointer to run, and returns the exit code. Errors go to Stderr.
func (p Program) Run(args []string, run func(name string, command any) error) int {
	helped := false
	parser := kong.Must(p.Grammar, kong.Name(p.Name), kong.Description(p.About),
		kong.Writers(p.Stdout, p.Stderr), kong.Exit(func(int) { helped = true }),
		// Or "--clients -1" would be blamed on an unknown flag.
		kong.WithHyphenPrefixedParameters(true))
	parsed, err := parser.Parse(args)
	if helped {
		return OK
	}
	if err != nil {
		fmt.Fprintf(p.Stderr, "%s: %v\nRun \"%s --help\" for usage.\n", p.Name, credentials.ReplaceAllString(err.Error(), "$1$2***"), p.Name)
		return Usage
	}
	chosen := parsed.Selected()
	if err = run(chosen.Name, chosen.Target.Addr().Interface()); err == nil {
		return OK
	}
	fmt.Fprintf(p.Stderr, "%s %s: %v\n", p.Name, chosen.Name, err)
	if errors.Is(err, ErrInterrupted) {
		return Interrupted
	}
	return Failed
}

// Given reports whether the named flag was on the command line.
func Given(parsed *kong.Context, flag string) bool {
	for _, step := range parsed.Path {
		if step.Flag != nil && step.Flag.Name == flag {
			return true
		}
	}
	return false
}
