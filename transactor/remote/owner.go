package remote

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/transactors/transactors/transactor"
)

// owner returns the subject of the node that has a name, from the bucket, and notes it in owners.
func (n *Node) owner(ctx context.Context, name string) (subject string, err error) {
	key, err := nameKey(name)
	if err != nil {
		return "", err
	}
	bounded, cancel := context.WithTimeout(ctx, n.lease)
	defer cancel()
	// A follower may not have heard yet of a name just exposed.
	const asksForNone = 4
	asks := 0
	err = n.bucket.persist(bounded, func(ctx context.Context) error {
		entry, err := n.bucket.Get(ctx, key)
		if err == nil {
			subject, _ = parseOwner(entry.Value())
		} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
			return err
		}
		if asks++; subject == "" && asks < asksForNone {
			return jetstream.ErrKeyNotFound
		}
		return nil
	})
	switch {
	case err != nil && ctx.Err() != nil:
		return "", ctx.Err()
	case err != nil:
		return "", fmt.Errorf("%w: cannot look up %q: %v", ErrUnavailable, name, err) //nolint:errorlint // not the caller's deadline
	case subject == "":
		n.owners.Delete(name)
		return "", fmt.Errorf("%w: %q", transactor.ErrNotFound, name)
	}
	n.owners.Store(name, subject)
	return subject, nil
}

// refusal is a run of calls that a name's owner has turned away, none a lease after the last.
type refusal struct{ first, last time.Time }

// refused notes one more, and returns how long the run has lasted.
func (n *Node) refused(name string) time.Duration {
	known, _ := n.refusals.Load(name)
	r, _ := known.(refusal)
	now := time.Now()
	if now.Sub(r.last) > n.lease {
		r.first = now
	}
	n.refusals.Store(name, refusal{r.first, now})
	return now.Sub(r.first)
}
