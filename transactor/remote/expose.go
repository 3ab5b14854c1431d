package remote

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// A name is a key that has its owner's subject and lease. The owner writes it again and again,
// each time only if nobody else has, and serves for one lease from when it began the last write
// that succeeded. Another may take it only after seeing it unwritten for longer than that. So
// the two never serve at once, whatever pauses or partitions come between, as long as their
// clocks run at about the same rate.

const longestName = 255

var epoch = time.Now()

// exposure is a service that has a name on this node.
type exposure struct {
	node   *Node
	name   string
	handle func(tx *stm.Tx, oneWay bool, request []byte) ([]byte, error)
	until  atomic.Int64 // since epoch
	// revision is the renewer's, and after the node's chores have ended, release's.
	revision uint64
}

func nameKey(name string) (string, error) {
	if name == "" || len(name) > longestName {
		return "", stm.Misuse(fmt.Sprintf("remote: a name must have 1 to %d bytes, not %d", longestName, len(name)))
	}
	if !utf8.ValidString(name) {
		return "", stm.Misuse(fmt.Sprintf("remote: the name %q is not UTF-8", name))
	}
	return "n." + base64.RawURLEncoding.EncodeToString([]byte(name)), nil
}

func parseOwner(value []byte) (subject string, lease time.Duration) {
	subject, text, _ := strings.Cut(string(value), " ")
	lease, _ = time.ParseDuration(text)
	return subject, lease
}

// Expose lets other nodes call service by name, until the node is closed.
//
// A name has one owner at a time. If its last owner has died, Expose waits out that one's lease;
// if it lives, the error wraps [transactor.ErrNameTaken]. An owner that could not renew its
// lease in time serves no call under the name, and agrees to no commit that has used it.
func Expose[Req, Resp any](ctx context.Context, n *Node, name string, service transactor.Caller[Req, Resp]) error {
	if v := reflect.ValueOf(service); service == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return stm.Misuse("remote: the service is nil")
	}
	return n.expose(ctx, &exposure{node: n, name: name, handle: func(tx *stm.Tx, oneWay bool, request []byte) ([]byte, error) {
		var req Req
		if err := n.codec.Unmarshal(request, &req); err != nil {
			return nil, fmt.Errorf("remote: %q cannot decode the request: %w", name, err)
		}
		if oneWay {
			return nil, service.Send((*tl2.Tx)(tx), req)
		}
		resp, err := service.Call((*tl2.Tx)(tx), req)
		if err != nil {
			return nil, err
		}
		response, err := n.codec.Marshal(resp)
		if err != nil {
			return nil, fmt.Errorf("remote: %q cannot encode its response: %w", name, err)
		}
		return response, n.checkSize("response", response)
	}})
}

func (n *Node) expose(ctx context.Context, e *exposure) error {
	if err := n.usable(); err != nil {
		return err
	}
	if ctx == nil {
		return stm.ErrNilContext
	}
	key, err := nameKey(e.name)
	if err != nil {
		return err
	}
	taken := fmt.Errorf("%w: %q", transactor.ErrNameTaken, e.name)
	if n.exposure(e.name) != nil {
		return taken
	}
	if won, err := e.claim(ctx, key); err != nil {
		return fmt.Errorf("remote: cannot expose %q: %w", e.name, err)
	} else if !won {
		return taken
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed {
		return ErrClosed
	} else if n.exposed[e.name] != nil {
		return taken
	}
	n.exposed[e.name] = e
	n.chores.Go(func() { e.renew(key) })
	return nil
}

func (n *Node) exposure(name string) *exposure {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.exposed[name]
}

// write takes or keeps the name, if its key is still at the given revision.
func (e *exposure) write(ctx context.Context, key string, revision uint64) error {
	n, began := e.node, time.Since(epoch)
	revision, err := n.bucket.Update(ctx, key, fmt.Appendf(nil, "%s %v", n.subject, n.lease), revision)
	if err == nil {
		e.revision = revision
		e.until.Store(int64(began + n.lease))
	}
	return err
}

var errOwned = errors.New("its last owner's lease has not run out")

func (e *exposure) claim(ctx context.Context, key string) (won bool, err error) {
	n := e.node
	var seen uint64
	var since time.Time
	err = n.bucket.persist(ctx, func(ctx context.Context) error {
		var revision uint64
		entry, err := n.bucket.Get(ctx, key)
		if err == nil {
			revision = entry.Revision()
			if owner, lease := parseOwner(entry.Value()); owner != "" && owner != n.subject {
				switch {
				case seen == 0:
					seen, since = revision, time.Now()
					return errOwned
				case revision > seen && time.Since(since) > lease/8: // sooner, it may be a follower catching up
					return nil
				case revision > seen:
					seen, since = revision, time.Now()
					return errOwned
				case revision < seen || time.Since(since) < lease+lease/8:
					return errOwned
				}
			}
		} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
			return err
		}
		err = e.write(ctx, key, revision)
		won = err == nil
		return err
	})
	return won, err
}

func (e *exposure) renew(key string) {
	n := e.node
	for lost := false; !lost && sleep(n.ctx, n.lease/4); {
		_ = n.bucket.persist(n.ctx, func(ctx context.Context) error {
			err := e.write(ctx, key, e.revision)
			if err == nil {
				return nil
			}
			// An earlier write of its own may have succeeded without saying so.
			if entry, getErr := n.bucket.Get(ctx, key); getErr == nil && entry.Revision() > e.revision {
				owner, _ := parseOwner(entry.Value())
				if lost = owner != n.subject; lost {
					return nil
				}
				e.revision = entry.Revision()
			}
			return err
		})
		if lost {
			n.logger.Error("remote: another node has taken a name, whose lease this one could not renew", "name", e.name)
			n.mu.Lock()
			delete(n.exposed, e.name)
			n.mu.Unlock()
		}
	}
}

func (e *exposure) owned() bool { return time.Since(epoch) < time.Duration(e.until.Load()) }

// release saves the next owner its wait. If it fails, the lease runs out.
func (e *exposure) release(ctx context.Context) {
	e.until.Store(0)
	key, _ := nameKey(e.name)
	_ = e.node.bucket.once(ctx, func(ctx context.Context) error {
		_, err := e.node.bucket.Update(ctx, key, nil, e.revision)
		return err
	})
}
