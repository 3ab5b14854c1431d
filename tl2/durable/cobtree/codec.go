package cobtree

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
)

// Codec turns the keys or the values of a [Map] into bytes and back. What it writes
// outlives the program, and many goroutines use it at once.
//
// A codec for keys must give equal keys equal bytes, and others different ones. The
// order of those bytes is the map's order.
type Codec[T any] interface {
	// Encode returns value's bytes.
	Encode(value T) ([]byte, error)
	// Decode is the reverse of Encode. It must neither change nor keep data.
	Decode(data []byte) (T, error)
}

// StringCodec stores a string as its bytes, which keeps the order.
func StringCodec[T ~string]() Codec[T] { return stringCodec[T]{} }

type stringCodec[T ~string] struct{}

func (stringCodec[T]) Encode(value T) ([]byte, error) { return []byte(value), nil }
func (stringCodec[T]) Decode(data []byte) (T, error)  { return T(data), nil }

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// IntCodec stores an integer in 8 bytes that keep the order. A wider type can read what
// a narrower wrote, if both are signed or both unsigned.
func IntCodec[T integer]() Codec[T] {
	if ^T(0) < 0 {
		return intCodec[T]{sign: 1 << 63}
	}
	return intCodec[T]{}
}

// intCodec flips the sign bit, or negative numbers would come last.
type intCodec[T integer] struct{ sign uint64 }

func (c intCodec[T]) Encode(value T) ([]byte, error) {
	return binary.BigEndian.AppendUint64(nil, uint64(value)^c.sign), nil
}

func (c intCodec[T]) Decode(data []byte) (T, error) {
	if len(data) != 8 {
		return 0, fmt.Errorf("an integer has 8 bytes, not %d", len(data))
	}
	wide := binary.BigEndian.Uint64(data) ^ c.sign
	if uint64(T(wide)) != wide {
		return 0, fmt.Errorf("the integer does not fit in %T", T(0))
	}
	return T(wide), nil
}

// JSONCodec stores a value as [json.Marshal] does, so unexported fields are left out.
// It is for values: it does not keep the order of keys.
func JSONCodec[T any]() Codec[T] { return jsonCodec[T]{} }

type jsonCodec[T any] struct{}

// Encode passes a pointer, or a MarshalJSON with a pointer receiver would be skipped
// while its UnmarshalJSON was not.
func (jsonCodec[T]) Encode(value T) ([]byte, error) { return json.Marshal(&value) }

func (jsonCodec[T]) Decode(data []byte) (value T, err error) {
	err = json.Unmarshal(data, &value)
	return value, err
}
