package services

import (
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// client makes a call and picks a method's results out of the response.
type client[K, V any] struct {
	service transactor.Caller[Request[K, V], Response[K, V]]
}

func newClient[K, V any](service transactor.Caller[Request[K, V], Response[K, V]]) client[K, V] {
	if isNil(service) {
		panic("services: the service is nil")
	}
	return client[K, V]{service}
}

func (c client[K, V]) call(tx *tl2.Tx, req Request[K, V]) (Response[K, V], error) {
	if c.service == nil {
		return Response[K, V]{}, stm.Unmade("services: the client", "its New function")
	}
	return c.service.Call(tx, req)
}

func (c client[K, V]) do(tx *tl2.Tx, req Request[K, V]) error {
	_, err := c.call(tx, req)
	return err
}

func (c client[K, V]) ok(tx *tl2.Tx, req Request[K, V]) (bool, error) {
	resp, err := c.call(tx, req)
	return resp.OK, err
}

func (c client[K, V]) value(tx *tl2.Tx, req Request[K, V]) (V, error) {
	resp, err := c.call(tx, req)
	return resp.Value, err
}

func (c client[K, V]) maybe(tx *tl2.Tx, req Request[K, V]) (V, bool, error) {
	resp, err := c.call(tx, req)
	return resp.Value, resp.OK, err
}

func (c client[K, V]) page(tx *tl2.Tx, req Request[K, V]) (Page[K, V], error) {
	resp, err := c.call(tx, req)
	return resp.Page, err
}
