package pager

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/internal/stm"
)

// The catalog is space 0: a list of names, ended by an empty one. The nth has the
// spaces from Lanes*(n+1) on.
const (
	// Lanes is how many spaces each name has.
	Lanes       = 4
	maxName     = 254
	nameSlot    = 2 + maxName // kind, length, name
	namesInPage = Payload / nameSlot
)

// Kind is what a name is used for.
type Kind uint8

// The kinds.
const (
	Region Kind = iota + 1
	Tree
)

func (k Kind) String() string {
	switch k {
	case Region:
		return "region"
	case Tree:
		return "tree"
	}
	return fmt.Sprintf("kind %d", uint8(k))
}

// Named is an entry of the catalog.
type Named struct {
	Name   string
	Kind   Kind
	Spaces [Lanes]*Space
}

// Names returns the catalog, in order of creation.
func (t *Txn) Names() (all []Named, err error) {
	defer t.Catch(&err)
	for n := 0; ; n++ {
		page, _ := t.Read(t.store.Space(0), uint32(n/namesInPage))
		slot := page[n%namesInPage*nameSlot:]
		if slot[0] == 0 {
			return all, nil
		}
		all = append(all, t.store.named(n, Kind(slot[0]), string(slot[2:][:slot[1]])))
	}
}

func (s *Store) named(n int, kind Kind, name string) Named {
	entry := Named{Name: name, Kind: kind}
	for lane := range entry.Spaces {
		entry.Spaces[lane] = s.Space(uint32(Lanes*(n+1) + lane))
	}
	return entry
}

// Name finds a name, or adds it in a transaction of its own.
func (s *Store) Name(ctx context.Context, name string, kind Kind) (found Named, err error) {
	if err := s.Usable(); err != nil {
		return found, err
	}
	if len(name) == 0 || len(name) > maxName {
		return found, stm.Misuse(fmt.Sprintf("durable: a name must have 1 to %d bytes, not %d", maxName, len(name)))
	}
	err = stm.Run(ctx, func(tx *stm.Tx) error {
		t, err := s.Join(tx)
		if err != nil {
			return err
		}
		all, err := t.Names()
		if err != nil {
			return err
		}
		for _, found = range all {
			if found.Name == name && found.Kind != kind {
				return stm.Misuse(fmt.Sprintf("durable: %q is a %v, not a %v", name, found.Kind, kind))
			} else if found.Name == name {
				return nil
			}
		}
		if err := t.Writable(); err != nil {
			return err
		}
		n := len(all)
		slot := t.Write(s.Space(0), uint32(n/namesInPage))[n%namesInPage*nameSlot:] // Names has read it
		slot[0], slot[1], found = byte(kind), byte(len(name)), s.named(n, kind, name)
		copy(slot[2:], name)
		return nil
	})
	return found, err
}
