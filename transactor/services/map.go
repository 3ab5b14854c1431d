package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// FallibleMap is a map whose operations can fail, such as one on a disk.
type FallibleMap[K, V any] interface {
	Get(tx *tl2.Tx, key K) (V, bool, error)
	Put(tx *tl2.Tx, key K, value V) error
	Delete(tx *tl2.Tx, key K) (bool, error)
	// All calls yield for each entry, until it returns false.
	All(tx *tl2.Tx, yield func(K, V) bool) error
	// Range is All, in order, from from up to, and not including, to.
	Range(tx *tl2.Tx, from, to K, yield func(K, V) bool) error
}

// ServeFallibleMap is [ServeMap] for a map that can fail. Its errors reach the client
// as they are, and the operation is rolled back.
func ServeFallibleMap[K, V any](
	s *transactor.System, c FallibleMap[K, V], opts ...transactor.Option,
) (*transactor.Service[Request[K, V], Response[K, V]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[K, V]) (resp Response[K, V], err error) {
		switch req.Op {
		case "Map.Get":
			resp.Value, resp.OK, err = c.Get(tx, req.Key)
		case "Map.Put":
			err = c.Put(tx, req.Key, req.Value)
		case "Map.Delete":
			resp.OK, err = c.Delete(tx, req.Key)
		case "Map.All", "Map.Range":
			resp.Page, err = mapPage(tx, c, req)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

func mapPage[K, V any](tx *tl2.Tx, c FallibleMap[K, V], req Request[K, V]) (page Page[K, V], err error) {
	if err := checkLimit(req.Limit); err != nil {
		return page, err
	}
	yield := func(key K, value V) bool {
		if !page.add(key, req.Limit) {
			return false
		}
		page.Values = append(page.Values, value)
		return true
	}
	if req.Op == "Map.All" {
		err = c.All(tx, yield)
	} else {
		err = c.Range(tx, req.Key, req.To, yield)
	}
	return page, err
}

// Map is a client of a service started by [ServeMap].
type Map[K, V any] struct{ c client[K, V] }

// NewMap returns a client of service.
func NewMap[K, V any](service transactor.Caller[Request[K, V], Response[K, V]]) *Map[K, V] {
	return &Map[K, V]{newClient(service)}
}

// Get returns key's value, and whether it has one.
func (m *Map[K, V]) Get(tx *tl2.Tx, key K) (V, bool, error) {
	return m.c.maybe(tx, Request[K, V]{Op: "Map.Get", Key: key})
}

// Put sets key's value.
func (m *Map[K, V]) Put(tx *tl2.Tx, key K, value V) error {
	return m.c.do(tx, Request[K, V]{Op: "Map.Put", Key: key, Value: value})
}

// Delete removes key, and reports whether it was there.
func (m *Map[K, V]) Delete(tx *tl2.Tx, key K) (bool, error) {
	return m.c.ok(tx, Request[K, V]{Op: "Map.Delete", Key: key})
}

// All returns the first limit entries, in order if the map has one.
func (m *Map[K, V]) All(tx *tl2.Tx, limit int) (Page[K, V], error) {
	return m.c.page(tx, Request[K, V]{Op: "Map.All", Limit: limit})
}

// Range returns the first limit entries from from up to, and not including, to.
// To go on, call it again from [Page.Next]. An unordered map returns
// [errors.ErrUnsupported].
func (m *Map[K, V]) Range(tx *tl2.Tx, from, to K, limit int) (Page[K, V], error) {
	return m.c.page(tx, Request[K, V]{Op: "Map.Range", Key: from, To: to, Limit: limit})
}
