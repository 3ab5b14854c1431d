package embedded_test

import (
	"context"
	"fmt"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/transactor/remote"
	"github.com/transactors/transactors/transactor/remote/embedded"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "nats")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	server, err := embedded.Start(ctx, dir, embedded.WithToken("secret"))
	if err != nil {
		panic(err)
	}
	defer server.Close()

	_, err = remote.Connect(ctx, server.URL())
	fmt.Println("without the token:", err)
	node, err := remote.Connect(ctx, server.URL(), remote.WithNATS(nats.Token("secret")))
	fmt.Println("with it:", err)
	defer node.Close(ctx)
	// Output:
	// without the token: remote: cannot connect to NATS: nats: Authorization Violation
	// with it: <nil>
}
