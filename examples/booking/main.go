// Booking is an HTTP service that sells seats. A booking takes all of its seats and the payment, or
// nothing, and survives a restart. Start reading at office.go.
//
//	go run ./examples/booking                        # a short demonstration, in a temporary directory
//	go run ./examples/booking -serve DIR -port 8080  # serve on 127.0.0.1 until interrupted
//
// Seats run from A1 to J9 and cost 30. Each customer has 100 to spend, and is taken at their word.
//
//	POST /holds           {"customer": "ann", "seats": ["A1", "A2"]}  keeps them for five minutes
//	POST /bookings        {"customer": "ann", "seats": ["A1", "A2"]}  buys them
//	GET  /customers/ann                                               her seats and balance
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	dir := flag.String("serve", "", "serve until interrupted, with the store in `directory`")
	port := flag.Int("port", 0, "with -serve, the port on 127.0.0.1 (default: any free one)")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout, *dir, *port, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "booking:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, dir string, port int, args []string) error {
	switch {
	case len(args) > 0:
		return fmt.Errorf("unexpected argument %q: see -help", args[0])
	case dir == "" && port != 0:
		return errors.New("-port needs -serve")
	case dir == "":
		return demonstrate(ctx, out)
	}
	return serve(ctx, dir, port, func(url string) error {
		fmt.Fprintln(out, "serving on", url)
		<-ctx.Done()
		return nil
	})
}
