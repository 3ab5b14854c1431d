package main

// Invariant: the demonstration fails unless every reply is the one it expects.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
)

// step is a request, with the status and part of the reply that it should get.
type step struct {
	why, path, body string
	status          int
	reply           string
}

var beforeRestart = []step{
	{"Ann books two seats", "/bookings", `{"customer":"ann","seats":["A1","A2"]}`, 200, `"balance":40`},
	{"Bob wants a free seat and a sold one", "/bookings", `{"customer":"bob","seats":["A3","A2"]}`, 409, "A2 is sold"},
	{"Bob cannot pay for four", "/bookings", `{"customer":"bob","seats":["B1","B2","B3","B4"]}`, 402, "the price is 120"},
	{"So Bob has no seat, and has paid nothing", "/customers/bob", "", 200, `{"seats":[],"balance":100}`},
	{"Ann holds a seat", "/holds", `{"customer":"ann","seats":["C1"]}`, 200, "C1"},
	{"Bob cannot have it", "/bookings", `{"customer":"bob","seats":["C1"]}`, 409, "C1 is held"},
	{"Bob asks for a seat that does not exist", "/bookings", `{"customer":"bob","seats":["Z9"]}`, 400, "A1 to J9"},
}

var afterRestart = []step{
	{"After a restart, Ann's booking is there", "/customers/ann", "", 200, `{"seats":["A1","A2"],"balance":40}`},
	{"Her hold is not", "/bookings", `{"customer":"bob","seats":["A3","B1","C1"]}`, 200, `"balance":10`},
}

// demonstrate starts the service twice on one temporary store, and plays its customers.
func demonstrate(ctx context.Context, out io.Writer) (err error) {
	dir, err := os.MkdirTemp("", "booking")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	for _, steps := range [][]step{beforeRestart, afterRestart} {
		if err := serve(ctx, dir, 0, func(url string) error { return play(ctx, out, url, steps) }); err != nil {
			return err
		}
	}
	return nil
}

func play(ctx context.Context, out io.Writer, url string, steps []step) error {
	for _, s := range steps {
		code, reply, err := request(ctx, url+s.path, s.body)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n  %s\n  %d %s", s.why, strings.TrimSpace(s.path+" "+s.body), code, reply)
		if code != s.status || !strings.Contains(reply, s.reply) {
			return fmt.Errorf("%s: got %d %q, want %d with %q", s.why, code, reply, s.status, s.reply)
		}
	}
	return nil
}

// request posts body, or gets url if body is empty.
func request(ctx context.Context, url, body string) (code int, reply string, err error) {
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	req, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, "", err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	return resp.StatusCode, string(data), err
}
