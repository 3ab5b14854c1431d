package services

import "fmt"

// maxLimit bounds a response, whatever its request asks for.
const maxLimit = 10_000

// Page is the first part of a range. The limit on its size is from 1 to 10,000.
type Page[K, V any] struct {
	Keys   []K  `json:",omitzero"`
	Values []V  `json:",omitzero"` // Values[i] belongs to Keys[i]; nil for a set
	More   bool `json:",omitzero"` // whether the limit cut it short
	Next   K    `json:",omitzero"` // if More, the first key left out
}

func checkLimit(limit int) error {
	if limit < 1 || limit > maxLimit {
		return fmt.Errorf("services: the limit is %d, and must be from 1 to %d", limit, maxLimit)
	}
	return nil
}

// add adds key and reports true, or else notes it as the first that had no room.
func (p *Page[K, V]) add(key K, limit int) bool {
	if len(p.Keys) >= limit {
		p.More, p.Next = true, key
		return false
	}
	p.Keys = append(p.Keys, key)
	return true
}
