package cells

// smallRing is the size below which a ring does not shrink.
const smallRing = 256

// ring is a queue in a slice whose length is 0 or a power of two.
type ring[M any] struct {
	slots     []M
	head, len int
}

func (r *ring[M]) push(msg M) {
	if r.len == len(r.slots) {
		r.resize(max(2, 2*r.len))
	}
	r.slots[(r.head+r.len)&(len(r.slots)-1)] = msg
	r.len++
}

func (r *ring[M]) pop() (msg M) {
	msg, r.slots[r.head] = r.slots[r.head], msg
	r.head = (r.head + 1) & (len(r.slots) - 1)
	if r.len--; len(r.slots) > smallRing && r.len < len(r.slots)/16 {
		r.resize(max(smallRing, len(r.slots)/8))
	}
	return msg
}

func (r *ring[M]) resize(size int) {
	slots := make([]M, size)
	n := copy(slots[:r.len], r.slots[r.head:])
	copy(slots[n:r.len], r.slots)
	r.slots, r.head = slots, 0
}
