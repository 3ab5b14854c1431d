package stm

import "context"

const (
	errViewing Misuse = "tl2: a View sees only its store: use Atomically to touch variables, mailboxes or other resources"
	errViewCut Misuse = "tl2: a View was interrupted, and does not run again"
)

// View is Run for a body that runs once, and uses only the participant that enlist
// gives it. Touching anything else that needs a transaction panics.
func View(ctx context.Context, enlist func(*Tx) error, body func(*Tx) error) error {
	if body == nil {
		return ErrNilBody
	}
	ran := false
	return Run(ctx, func(tx *Tx) error {
		if ran {
			return errViewCut
		}
		ran = true
		if err := enlist(tx); err != nil {
			return err
		}
		tx.viewing = true
		return body(tx)
	})
}

// Viewing reports whether the transaction is a View.
func (tx *Tx) Viewing() bool { return tx.viewing }

// RefuseView panics in a View.
func (tx *Tx) RefuseView() {
	if tx.viewing {
		panic(errViewing)
	}
}
