package main

// Invariant: a reply is written after its transaction has ended, never in a body that may run twice.

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/transactors/transactors/tl2"
)

const (
	maxBody     = 4 << 10
	requestTime = 10 * time.Second
)

func routes(o *office) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("POST /holds", endpoint(func(ctx context.Context, r *http.Request) (order, error) {
		ord, err := readOrder(r.Body)
		if err != nil {
			return order{}, err
		}
		return ord, o.hold(ctx, ord)
	}))
	mux.Handle("POST /bookings", endpoint(func(ctx context.Context, r *http.Request) (account, error) {
		ord, err := readOrder(r.Body)
		if err != nil {
			return account{}, err
		}
		balance, err := o.book(ctx, ord)
		return account{Seats: ord.Seats, Balance: balance}, err
	}))
	mux.Handle("GET /customers/{name}", endpoint(func(ctx context.Context, r *http.Request) (account, error) {
		if err := checkCustomer(r.PathValue("name")); err != nil {
			return account{}, err
		}
		return o.account(ctx, r.PathValue("name"))
	}))
	return http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(mux), maxBody)
}

// endpoint replies with what answer returns, as JSON.
func endpoint[T any](answer func(context.Context, *http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTime)
		defer cancel()
		value, err := answer(ctx, r)

		var reply any = value
		if err != nil {
			reply = map[string]string{"error": err.Error()}
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status(err))
		_ = json.NewEncoder(w).Encode(reply) // it fails only if the client has gone
	}
}

func status(err error) int {
	var tooLarge *http.MaxBytesError
	switch {
	case err == nil:
		return http.StatusOK
	case errors.As(err, &tooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, errInvalid):
		return http.StatusBadRequest
	case errors.Is(err, errUnavailable):
		return http.StatusConflict
	case errors.Is(err, errFunds):
		return http.StatusPaymentRequired
	case errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, tl2.ErrOutcomeUnknown):
		return http.StatusServiceUnavailable // rolled back, so safe to try again
	default:
		return http.StatusInternalServerError
	}
}
