package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/cop"
	"github.com/transactors/transactors/transactor"
)

// ServeUnionFind starts a service on disjoint sets.
func ServeUnionFind(
	s *transactor.System, c *cop.UnionFind, opts ...transactor.Option,
) (*transactor.Service[Request[int, int], Response[int, int]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[int, int]) (resp Response[int, int], err error) {
		switch req.Op {
		case "UnionFind.Find":
			resp.Value = c.Find(tx, req.Key)
		case "UnionFind.Union":
			resp.OK = c.Union(tx, req.Key, req.To)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// UnionFind is a client of a service started by [ServeUnionFind].
type UnionFind struct{ c client[int, int] }

// NewUnionFind returns a client of service.
func NewUnionFind(service transactor.Caller[Request[int, int], Response[int, int]]) *UnionFind {
	return &UnionFind{newClient(service)}
}

// Find returns the element that stands for x's set.
func (u *UnionFind) Find(tx *tl2.Tx, x int) (int, error) {
	return u.c.value(tx, Request[int, int]{Op: "UnionFind.Find", Key: x})
}

// Union joins the sets of a and b, and reports whether they were apart.
func (u *UnionFind) Union(tx *tl2.Tx, a, b int) (bool, error) {
	return u.c.ok(tx, Request[int, int]{Op: "UnionFind.Union", Key: a, To: b})
}
