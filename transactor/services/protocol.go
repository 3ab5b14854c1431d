// Nothing in a request or response may refer to a transaction or a collection, or
// grow without a bound: either may be encoded and sent elsewhere.

package services

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Request is an operation on a collection with keys K and values V. A collection
// that lacks one of the two has struct{} in its place.
type Request[K, V any] struct {
	// Op is the client's type and method, such as "Map.Put". One that the service
	// does not have gets an error that wraps [errors.ErrUnsupported].
	Op    string
	Key   K   `json:",omitzero"` // also the start of a range
	To    K   `json:",omitzero"` // the end of a range, or a second key
	Value V   `json:",omitzero"`
	Limit int `json:",omitzero"` // the size of a page
}

// Response is the answer to a [Request].
type Response[K, V any] struct {
	Value V          `json:",omitzero"`
	OK    bool       `json:",omitzero"`
	Page  Page[K, V] `json:",omitzero"`
}

// serve starts a service that answers for collection with handler.
func serve[K, V, C any](
	s *transactor.System, collection C, opts []transactor.Option,
	handler func(*tl2.Tx, Request[K, V]) (Response[K, V], error),
) (*transactor.Service[Request[K, V], Response[K, V]], error) {
	if isNil(collection) {
		return nil, errNilCollection
	}
	return transactor.Serve(s, handler, opts...)
}

var errNilCollection = errors.New("services: the collection is nil")

// isNil also sees a nil pointer inside an interface, which == does not.
func isNil[T any](x T) bool {
	v := reflect.ValueOf(x)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

func unsupported(op string) error {
	return fmt.Errorf("services: this collection has no operation %q: %w", op, errors.ErrUnsupported)
}
