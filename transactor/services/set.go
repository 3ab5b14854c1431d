package services

import (
	"iter"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// SetCollection is a boost.Set, a cop.List or the like. If it has a
// method Range as boost.Set has, the service offers that too.
type SetCollection[K any] interface {
	Add(tx *tl2.Tx, key K) bool
	Remove(tx *tl2.Tx, key K) bool
	Contains(tx *tl2.Tx, key K) bool
	All(tx *tl2.Tx) iter.Seq[K]
}

// ServeSet starts a service on a set.
func ServeSet[K any](
	s *transactor.System, c SetCollection[K], opts ...transactor.Option,
) (*transactor.Service[Request[K, struct{}], Response[K, struct{}]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[K, struct{}]) (resp Response[K, struct{}], err error) {
		switch req.Op {
		case "Set.Add":
			resp.OK = c.Add(tx, req.Key)
		case "Set.Remove":
			resp.OK = c.Remove(tx, req.Key)
		case "Set.Contains":
			resp.OK = c.Contains(tx, req.Key)
		case "Set.All", "Set.Range":
			resp.Page, err = setPage(tx, c, req)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

func setPage[K any](tx *tl2.Tx, c SetCollection[K], req Request[K, struct{}]) (page Page[K, struct{}], err error) {
	if err := checkLimit(req.Limit); err != nil {
		return page, err
	}
	yield := func(key K) bool { return page.add(key, req.Limit) }
	if req.Op == "Set.All" {
		c.All(tx)(yield)
		return page, nil
	}
	ordered, ok := c.(interface {
		Range(*tl2.Tx, K, K) iter.Seq[K]
	})
	if !ok {
		return page, unsupported(req.Op)
	}
	ordered.Range(tx, req.Key, req.To)(yield)
	return page, nil
}

// Set is a client of a service started by [ServeSet].
type Set[K any] struct{ c client[K, struct{}] }

// NewSet returns a client of service.
func NewSet[K any](service transactor.Caller[Request[K, struct{}], Response[K, struct{}]]) *Set[K] {
	return &Set[K]{newClient(service)}
}

// Add adds key, and reports whether it was missing.
func (s *Set[K]) Add(tx *tl2.Tx, key K) (bool, error) {
	return s.c.ok(tx, Request[K, struct{}]{Op: "Set.Add", Key: key})
}

// Remove removes key, and reports whether it was there.
func (s *Set[K]) Remove(tx *tl2.Tx, key K) (bool, error) {
	return s.c.ok(tx, Request[K, struct{}]{Op: "Set.Remove", Key: key})
}

// Contains reports whether key is there.
func (s *Set[K]) Contains(tx *tl2.Tx, key K) (bool, error) {
	return s.c.ok(tx, Request[K, struct{}]{Op: "Set.Contains", Key: key})
}

// All returns the first limit keys.
func (s *Set[K]) All(tx *tl2.Tx, limit int) (Page[K, struct{}], error) {
	return s.c.page(tx, Request[K, struct{}]{Op: "Set.All", Limit: limit})
}

// Range returns the first limit keys from from up to, and not including, to.
// To go on, call it again from [Page.Next]. A set with no ranges, such as a
// cop.List, returns [errors.ErrUnsupported].
func (s *Set[K]) Range(tx *tl2.Tx, from, to K, limit int) (Page[K, struct{}], error) {
	return s.c.page(tx, Request[K, struct{}]{Op: "Set.Range", Key: from, To: to, Limit: limit})
}
