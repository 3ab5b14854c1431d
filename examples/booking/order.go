package main

// Invariant: the office sees only seats and names that have been checked here.

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

var (
	errInvalid = errors.New("bad request")

	seatPattern     = regexp.MustCompile(`^[A-J][1-9]$`)
	customerPattern = regexp.MustCompile(`^[a-z0-9]{1,32}$`)
)

// order is the body of a request to hold or to book.
type order struct {
	Customer string   `json:"customer"`
	Seats    []string `json:"seats"`
}

func readOrder(body io.Reader) (order, error) {
	var ord order
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&ord); err != nil {
		return order{}, fmt.Errorf("%w: want a JSON object with customer and seats: %w", errInvalid, err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return order{}, fmt.Errorf("%w: something follows the order", errInvalid)
	}
	if len(ord.Seats) == 0 {
		return order{}, fmt.Errorf("%w: name at least one seat", errInvalid)
	}
	for i, seat := range ord.Seats {
		if !seatPattern.MatchString(seat) {
			return order{}, fmt.Errorf("%w: no seat %q: they run from A1 to J9", errInvalid, seat)
		}
		if slices.Contains(ord.Seats[:i], seat) {
			return order{}, fmt.Errorf("%w: %s is named twice", errInvalid, seat)
		}
	}
	return ord, checkCustomer(ord.Customer)
}

func checkCustomer(name string) error {
	if !customerPattern.MatchString(name) {
		return fmt.Errorf("%w: customer %q is not 1 to 32 lower-case letters and digits", errInvalid, name)
	}
	return nil
}
