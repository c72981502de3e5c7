package ring

import "unsafe"

// asString views bytes that stay unchanged while the string is in use.
func asString(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

func sizeOf[T any]() int {
	var item T
	return int(unsafe.Sizeof(item))
}

// recast views a slice as one of another type. Neither may hold pointers.
func recast[To, From any](items []From) []To {
	if len(items) == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(&items[0])), len(items)*sizeOf[From]()/sizeOf[To]())
}
