package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// bucket has the owner of each name, and the outcome of each recent commit. Nothing in it
// expires: a key that is gone can be created again, with the other outcome.
type bucket struct {
	jetstream.KeyValue
	stream   jetstream.Stream
	id       string        // differs if the bucket is made anew
	patience time.Duration // for one operation
}

const (
	identityKey   = "identity"
	longestPause  = 250 * time.Millisecond
	shortestPause = 5 * time.Millisecond
)

// persist calls try until it returns nil or ctx ends.
func (b *bucket) persist(ctx context.Context, try func(context.Context) error) error {
	for pause := shortestPause; ; pause = min(2*pause, longestPause) {
		err := b.once(ctx, try)
		if err == nil {
			return nil
		}
		if errors.Is(err, nats.ErrConnectionClosed) {
			return err
		}
		if !sleep(ctx, pause) {
			return fmt.Errorf("%w, after: %v", ctx.Err(), err) //nolint:errorlint // a try's own deadline is not the caller's
		}
	}
}

func (b *bucket) once(ctx context.Context, try func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, b.patience)
	defer cancel()
	return try(ctx)
}

// settle tries to create key, and returns the value that it has. Only a create that succeeds
// or a get that finds a value says anything: ErrKeyExists may mean a write that is still in
// flight, and a follower that has not heard of the key may answer a get.
func (b *bucket) settle(ctx context.Context, key, proposal string) (value string, err error) {
	if _, err = b.Update(ctx, key, []byte(proposal), 0); err == nil {
		return proposal, nil
	}
	entry, getErr := b.Get(ctx, key)
	if getErr != nil {
		return "", err
	}
	return string(entry.Value()), nil
}

func openBucket(ctx context.Context, conn *nats.Conn, c config) (*bucket, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	b := &bucket{patience: max(c.lease/3, time.Second/2)}
	var fatal error
	err = b.persist(ctx, func(ctx context.Context) (err error) {
		if b.KeyValue, err = js.KeyValue(ctx, c.namespace); errors.Is(err, jetstream.ErrBucketNotFound) {
			b.KeyValue, err = createBucket(ctx, js, conn, c)
		}
		if refused, ok := errors.AsType[*jetstream.APIError](err); errors.Is(err, jetstream.ErrJetStreamNotEnabled) ||
			errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) || ok && refused.ErrorCode == replicasNeedCluster ||
			errors.Is(err, nats.ErrNoResponders) && conn.ConnectedClusterName() == "" {
			fatal, err = err, nil
		} else if err == nil {
			b.stream, err = js.Stream(ctx, "KV_"+c.namespace)
		}
		return err
	})
	if err = errors.Join(err, fatal); err != nil {
		return nil, fmt.Errorf("remote: cannot open the JetStream bucket %s: %w", c.namespace, err)
	}
	if s := b.stream.CachedInfo().Config; s.MaxAge != 0 || s.Storage != jetstream.FileStorage {
		return nil, fmt.Errorf("remote: the bucket %s has a TTL or is kept in memory, so it could forget an outcome", c.namespace)
	}
	proposal := rand.Text()
	return b, b.persist(ctx, func(ctx context.Context) (err error) {
		b.id, err = b.settle(ctx, identityKey, proposal)
		return err
	})
}

const replicasNeedCluster jetstream.ErrorCode = 10074

func createBucket(ctx context.Context, js jetstream.JetStream, conn *nats.Conn, c config) (jetstream.KeyValue, error) {
	replicas := c.replicas
	if replicas == 0 {
		if replicas = 1; conn.ConnectedClusterName() != "" {
			replicas = 3
		}
	}
	return js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: c.namespace, Storage: jetstream.FileStorage, Replicas: replicas})
}
