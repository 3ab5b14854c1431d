package embedded

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTheDefaultIsLoopbackAndSyncsEveryWrite(t *testing.T) {
	options, err := configure("dir", nil)
	require.NoError(t, err)
	require.Equal(t, "127.0.0.1", options.Host)
	require.True(t, options.SyncAlways && options.NoSigs)
}

// It goes no further than the options, so that nothing listens there even if the guard is broken.
func TestListeningBeyondLoopbackNeedsAnOption(t *testing.T) {
	for _, address := range []string{":4222", "0.0.0.0:4222", "[::]:4222", "192.0.2.1:4222", "example.invalid:4222"} {
		_, err := configure("dir", []Option{WithAddress(address)})
		require.ErrorContains(t, err, "beyond loopback", address)
		for _, consent := range []Option{WithToken("secret"), WithoutAuthentication()} {
			_, err = configure("dir", []Option{WithAddress(address), consent})
			require.NoError(t, err)
		}
	}
}

func TestATokenKeepsOthersOut(t *testing.T) {
	server, err := Start(testkit.Context(t), t.TempDir(), WithToken("secret"))
	require.NoError(t, err)
	defer server.Close()
	_, err = nats.Connect(server.URL())
	require.ErrorIs(t, err, nats.ErrAuthorization)
	conn, err := nats.Connect(server.URL(), nats.Token("secret"))
	require.NoError(t, err)
	conn.Close()
}

func TestAServerThatCannotStartSaysWhy(t *testing.T) {
	ctx := testkit.Context(t)
	server, err := Start(ctx, t.TempDir())
	require.NoError(t, err)
	defer server.Close()
	address := strings.TrimPrefix(server.URL(), "nats://")
	_, err = Start(ctx, t.TempDir(), WithAddress(address))
	require.ErrorContains(t, err, address)
	_, err = Start(ctx, t.TempDir(), WithAddress("localhost"))
	require.ErrorContains(t, err, "not a host and port")
	_, err = Start(ctx, "")
	require.ErrorContains(t, err, "name is empty")
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	_, err = Start(ctx, file)
	require.ErrorContains(t, err, file)
}
