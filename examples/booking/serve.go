package main

// Invariant: the server listens on loopback only, and stops before the office closes.

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
)

// serve runs the office in dir on a loopback port, for as long as use runs. Port 0 is any free one.
func serve(ctx context.Context, dir string, port int, use func(url string) error) (err error) {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
	}
	o, err := openOffice(ctx, dir)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	server := &http.Server{Handler: routes(o), ReadTimeout: requestTime}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(listener) }()

	defer func() {
		// ctx may be what ended use, and requests in hand should still finish.
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*requestTime)
		defer cancel()
		err = errors.Join(err, server.Shutdown(grace), o.close())
		if cause := <-stopped; !errors.Is(cause, http.ErrServerClosed) {
			err = errors.Join(err, cause)
		}
	}()
	return use("http://" + listener.Addr().String())
}
