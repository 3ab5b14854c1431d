package remote

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/internal/stm"
)

// Codec turns requests and responses into bytes. All nodes must use the same one.
type Codec interface {
	Marshal(value any) ([]byte, error)
	Unmarshal(data []byte, pointer any) error
}

type jsonCodec struct{}

func (jsonCodec) Marshal(value any) ([]byte, error)        { return json.Marshal(value) }
func (jsonCodec) Unmarshal(data []byte, pointer any) error { return json.Unmarshal(data, pointer) }

// Option configures a node.
type Option struct{ apply func(*config) }

type config struct {
	namespace   string
	lease       time.Duration
	maxBranches int
	replicas    int
	codec       Codec
	sentinels   []error
	logger      *slog.Logger
	dial        []nats.Option
}

const shortestLease = 100 * time.Millisecond

var validNamespace = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

func configure(opts []Option) (config, error) {
	c := config{
		namespace: "transactors", lease: 3 * time.Second, maxBranches: 4096, codec: jsonCodec{},
		sentinels: slices.Clone(ownErrors), logger: slog.Default(),
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&c)
		}
	}
	var problem string
	switch {
	case !validNamespace.MatchString(c.namespace):
		problem = fmt.Sprintf("a namespace has 1 to 64 letters, digits, - and _, and %q does not", c.namespace)
	case c.lease < shortestLease:
		problem = fmt.Sprintf("the lease must be at least %v, not %v", shortestLease, c.lease)
	case c.maxBranches < 1:
		problem = fmt.Sprintf("the limit on branches must be at least 1, not %d", c.maxBranches)
	case c.replicas < 0 || c.replicas > 5:
		problem = fmt.Sprintf("the number of replicas must be from 1 to 5, not %d", c.replicas)
	case c.codec == nil || c.logger == nil || slices.Contains(c.sentinels, nil):
		problem = "a codec, logger or error is nil"
	default:
		return c, nil
	}
	return c, stm.Misuse("remote: " + problem)
}

// WithNamespace keeps a set of nodes apart from others on the same NATS. It names their
// bucket and begins their subjects. The default is "transactors".
func WithNamespace(name string) Option { return Option{func(c *config) { c.namespace = name }} }

// WithLease sets how long a node may be silent before others give up on it: before its
// transactions are aborted, and its names can be taken. The default is 3 seconds.
func WithLease(lease time.Duration) Option { return Option{func(c *config) { c.lease = lease }} }

// WithMaxBranches limits how many other nodes' transactions may be open on this one. The
// default is 4,096.
func WithMaxBranches(n int) Option { return Option{func(c *config) { c.maxBranches = n }} }

// WithReplicas sets how many servers keep the bucket, if this node is the one to make it. The
// default is 3 on a NATS cluster, and 1 on a lone server.
func WithReplicas(n int) Option { return Option{func(c *config) { c.replicas = n }} }

// WithCodec replaces JSON.
func WithCodec(codec Codec) Option { return Option{func(c *config) { c.codec = codec }} }

// WithErrors registers sentinels that this node's handlers return, so that [errors.Is] finds
// them in the caller's error. They are told apart by their text. Those of this library and
// of package context need no registering.
func WithErrors(sentinels ...error) Option {
	return Option{func(c *config) { c.sentinels = append(c.sentinels, sentinels...) }}
}

// WithLogger sets where lost names and failed handlers are reported.
func WithLogger(logger *slog.Logger) Option { return Option{func(c *config) { c.logger = logger }} }

// WithNATS passes options, such as for TLS and credentials, to the connection that [Connect] makes.
func WithNATS(opts ...nats.Option) Option {
	return Option{func(c *config) { c.dial = append(c.dial, opts...) }}
}
