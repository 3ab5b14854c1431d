package cells

import (
	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/stm"
)

// This file has what a snapshot needs. Nothing in it takes a lock.

// DescriptorOf returns the descriptor of a sleeping transaction's peer, or nil.
func DescriptorOf(peer stm.Peer) *depend.Descriptor {
	if l, ok := peer.(*Ledger); ok {
		return l.desc
	}
	return nil
}

// Subject implements stm.Subject.
func (v *view) Subject() string { return v.box.String() }
