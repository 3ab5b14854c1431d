package proxy_test

import (
	"io"
	"net"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit/proxy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// start returns a proxy, and a way to get both ends of a connection through it.
func start(t *testing.T) (*proxy.Proxy, func() (client, server net.Conn)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	p := proxy.Start(t, listener.Addr().String())
	return p, func() (client, server net.Conn) {
		client, err := net.Dial("tcp", p.Addr)
		require.NoError(t, err)
		server, err = listener.Accept()
		require.NoError(t, err)
		t.Cleanup(func() { _, _ = client.Close(), server.Close() })
		return client, server
	}
}

func pass(t *testing.T, from, to net.Conn, text string) {
	_, err := io.WriteString(from, text)
	require.NoError(t, err)
	got := make([]byte, len(text))
	_, err = io.ReadFull(to, got)
	require.NoError(t, err)
	require.Equal(t, text, string(got))
}

func rest(c net.Conn) string {
	all, _ := io.ReadAll(c) // a reset ends it too
	return string(all)
}

func TestMatchSpansReads(t *testing.T) {
	p, connect := start(t)
	client, server := connect()
	p.On(proxy.Before, "hello", (*proxy.Link).Cut)
	pass(t, client, server, "hel")
	_, _ = io.WriteString(client, "lo")
	require.Empty(t, rest(server))
}

func TestCutLastsUntilHeal(t *testing.T) {
	p, connect := start(t)
	p.Cut()
	client, _ := connect()
	require.Empty(t, rest(client))
	p.Heal()
	client, server := connect()
	pass(t, client, server, "hello")
}

func TestStallLosesNothing(t *testing.T) {
	p, connect := start(t)
	client, server := connect()
	sprung := p.On(proxy.Before, "hello", func(*proxy.Link) { p.Stall() })
	_, _ = io.WriteString(client, "hello")
	require.NoError(t, client.Close())
	<-sprung
	p.Heal()
	require.Equal(t, "hello", rest(server))
}
