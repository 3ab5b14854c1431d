package demo

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/transactors/transactors/cmd/txdemo/internal/ledger"
)

type ledgerDemo struct{}

func (ledgerDemo) intro() string {
	return "Four account services keep 1000 each in a durable store, in a child process.\n" +
		"Tellers move money among them. The child is killed with SIGKILL in mid-transfer, and started again."
}

func (ledgerDemo) play(ctx context.Context, s *stage) (err error) {
	const restarts, transfers = 3, 50
	dir, err := os.MkdirTemp("", "txdemo-ledger-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	var acknowledged []ledger.Transfer
	for restart := range restarts + 1 {
		enough := transfers
		if restart == restarts {
			enough = 0 // only its books are wanted
		}
		books, more, err := ledger.Child{Dir: dir, Life: restart + 1}.RunAndKill(ctx, enough)
		if err != nil {
			return err
		}
		total, err := books.Audit(acknowledged)
		if err != nil {
			return fmt.Errorf("wrong result: %w", err)
		}
		if restart > 0 {
			s.Scene(fmt.Sprintf("Killed with a transfer half done, and restarted (%d of %d)", restart, restarts))
			s.Note(fmt.Sprintf("checked: all %d acknowledged transfers are among the journal's %d", len(acknowledged), len(books.Journal)))
			s.Note(fmt.Sprintf("checked: the journal explains every balance, and they add up to %d", total))
		}
		acknowledged = append(acknowledged, more...)
	}
	return nil
}
