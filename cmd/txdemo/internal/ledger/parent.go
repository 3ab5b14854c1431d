package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// Subcommand is the argument with which this program runs a [Child].
const Subcommand = "ledger-child"

// RunAndKill starts c as a process, and kills it once it has acknowledged enough
// transfers and has another half done. It returns the books that c found when it
// started, and all that it acknowledged.
func (c Child) RunAndKill(ctx context.Context, enough int) (found Books, acknowledged []Transfer, err error) {
	self, err := os.Executable()
	if err != nil {
		return found, nil, err
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, self, Subcommand, "--", c.Dir, strconv.Itoa(c.Life))
	cmd.Stderr = &stderr
	if _, err := cmd.StdinPipe(); err != nil { // open until Wait, or until this process dies
		return found, nil, err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return found, nil, err
	}
	if err := cmd.Start(); err != nil {
		return found, nil, err
	}
	halfway, killed := false, false
	// Reading goes on after the kill: what is still in the pipe was acknowledged too.
	for reports := json.NewDecoder(stdout); ; {
		var r report
		if err = reports.Decode(&r); err != nil {
			break
		}
		switch {
		case r.Books != nil:
			found = *r.Books
		case r.Acknowledged != nil:
			acknowledged = append(acknowledged, *r.Acknowledged)
		case r.Halfway:
			halfway = true
		}
		if !killed && halfway && len(acknowledged) >= enough {
			killed = cmd.Process.Kill() == nil
		}
	}
	_ = cmd.Process.Kill() // in case its output made no sense
	ended := cmd.Wait()
	if !killed || cmd.ProcessState.Exited() || stderr.Len() > 0 {
		return found, nil, fmt.Errorf("the bank failed before it was killed: %s: %w", strings.TrimSpace(stderr.String()), errors.Join(ended, err))
	}
	return found, acknowledged, nil
}
