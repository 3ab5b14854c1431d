package stm

import (
	"reflect"
	"sync"
	"unsafe"
)

// Value is a Go value of a type that only the caller knows, in a form that can
// be loaded and stored atomically. The zero Value is the zero of every type.
//
// A value no larger than a word is held directly: in ptr if it is a pointer, as
// the collector must see it, and in word otherwise. A larger one is copied to
// the heap, and never changed there.
type Value struct {
	word uintptr
	ptr  unsafe.Pointer
}

const wordSize = unsafe.Sizeof(uintptr(0))

// Pack returns value as a Value.
func Pack[T any](value T) (packed Value) {
	switch size := unsafe.Sizeof(value); {
	case size > wordSize:
		boxed := new(T)
		*boxed = value
		packed.ptr = unsafe.Pointer(boxed)
	case size == wordSize && !isNumber(value) && isPointer(reflect.TypeFor[T]()):
		*(*T)(unsafe.Pointer(&packed.ptr)) = value
	default:
		*(*T)(unsafe.Pointer(&packed.word)) = value
	}
	return packed
}

// Unpack reverses Pack.
func Unpack[T any](packed Value) (value T) {
	switch size := unsafe.Sizeof(value); {
	case size > wordSize:
		if packed.ptr != nil {
			value = *(*T)(packed.ptr)
		}
		return value
	case size == wordSize && packed.ptr != nil:
		return *(*T)(unsafe.Pointer(&packed.ptr))
	default:
		return *(*T)(unsafe.Pointer(&packed.word))
	}
}

// isNumber spares the commonest types the cost of isPointer.
func isNumber[T any](T) bool {
	switch any((*T)(nil)).(type) {
	case *int, *int64, *uint64, *float64:
		return true
	}
	return false
}

// isPointer reports whether t, which is one word in size, holds a pointer.
func isPointer(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		return true
	case reflect.Array:
		return t.Len() == 1 && isPointer(t.Elem())
	case reflect.Struct:
		return wrapsPointer(t)
	default:
		return false
	}
}

// wrappers caches wrapsPointer, since walking fields is slow and may allocate.
var wrappers sync.Map

func wrapsPointer(t reflect.Type) bool {
	if known, ok := wrappers.Load(t); ok {
		return known == true
	}
	wraps := false
	for field := range t.Fields() {
		wraps = wraps || field.Type.Size() == wordSize && isPointer(field.Type)
	}
	wrappers.Store(t, wraps)
	return wraps
}
