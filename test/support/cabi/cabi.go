// Package cabi calls the built libchash.so from Go tests. It uses dlopen, so that the module
// compiles before the library does.
package cabi

/*
#cgo CFLAGS: -I${SRCDIR}/../../../include
#cgo LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdlib.h>
#include "chash.h"

static void *library;
#define CALL(function) ((__typeof__(&function))dlsym(library, #function))

static int load(const char *path) { return (library = dlopen(path, RTLD_NOW)) != NULL; }
static chash_t *c_new(const char *options) { return CALL(chash_new)(options); }
static void c_free(chash_t *ring) { CALL(chash_free)(ring); }
static const char *c_error(void) { return CALL(chash_error)(); }
static int c_add(chash_t *ring, chash_node_t *node) { return CALL(chash_add_node)(ring, node); }
static int c_remove(chash_t *ring, int id) { return CALL(chash_remove)(ring, id); }
static int c_set(chash_t *ring, chash_node_t *nodes, size_t count) { return CALL(chash_set)(ring, nodes, count); }
static int c_set_down(chash_t *ring, int id, int down) { return CALL(chash_set_down)(ring, id, down); }
static int c_set_zone(chash_t *ring, int id, void *zone, size_t length) { return CALL(chash_set_zone)(ring, id, zone, length); }
static int c_get(chash_t *ring, void *key, size_t length) { return CALL(chash_get)(ring, key, length); }
static int c_get_n(chash_t *ring, void *key, size_t length, int *ids, int n) { return CALL(chash_get_n)(ring, key, length, ids, n); }
static int c_get_across_zones(chash_t *ring, void *key, size_t length, int *ids, int n) { return CALL(chash_get_across_zones)(ring, key, length, ids, n); }
static int c_get_packed(chash_t *ring, void *keys, size_t *lengths, size_t count, int *ids) { return CALL(chash_get_packed)(ring, keys, lengths, count, ids); }
static int c_acquire(chash_t *ring, void *key, size_t length, double factor, int *skip, int count) { return CALL(chash_acquire)(ring, key, length, factor, skip, count); }
static int c_set_load_floor(chash_t *ring, int floor) { return CALL(chash_set_load_floor)(ring, floor); }
static int c_release(chash_t *ring, int id) { return CALL(chash_release)(ring, id); }
static int c_hash(chash_t *ring, void *key, size_t length, uint64_t *hash) { return CALL(chash_hash)(ring, key, length, hash); }
static int c_locate(chash_t *ring, void *key, size_t length, int *index) { return CALL(chash_locate)(ring, key, length, index); }
static int c_point(chash_t *ring, int index, uint64_t *hash) { return CALL(chash_point)(ring, index, hash); }
static int c_members(chash_t *ring, chash_member_t *members, int capacity) { return CALL(chash_members)(ring, members, capacity); }
static int c_shares(chash_t *ring, double *shares, int capacity) { return CALL(chash_shares)(ring, shares, capacity); }
static int c_copy_name(chash_t *ring, int id, void *name, size_t capacity) { return CALL(chash_copy_name)(ring, id, name, capacity); }
static int c_fingerprint(chash_t *ring, void *hex) { return CALL(chash_fingerprint)(ring, hex); }
*/
import "C"

import (
	"errors"
	"runtime"
	"strings"
	"unsafe"

	"github.com/chash/chash/ring"
)

// Load opens the library.
func Load(path string) error {
	text := C.CString(path)
	defer C.free(unsafe.Pointer(text))
	if C.load(text) == 0 {
		return errors.New("cannot load " + path)
	}
	return nil
}

// Ring is a chash_t. Its methods number nodes by their place in the list, as package ring does.
type Ring struct{ handle *C.chash_t }

// call stays on one thread, since the message of a failure belongs to the thread.
func call(function func() C.int) (int, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	result := int(function())
	if result < 0 {
		return result, errors.New(C.GoString(C.c_error()))
	}
	return result, nil
}

func do(function func() C.int) error {
	_, err := call(function)
	return err
}

func data(text string) (unsafe.Pointer, C.size_t) {
	return unsafe.Pointer(unsafe.StringData(text)), C.size_t(len(text))
}

// New calls chash_new.
func New(options ring.Options) (r Ring, err error) {
	text := C.CString(options.String())
	defer C.free(unsafe.Pointer(text))
	err = do(func() C.int {
		if r.handle = C.c_new(text); r.handle == nil {
			return -1
		}
		return 0
	})
	return r, err
}

// Free calls chash_free.
func (r Ring) Free() { C.c_free(r.handle) }

func withNodes(nodes []ring.Node, function func(*C.chash_node_t) C.int) error {
	list := make([]C.chash_node_t, len(nodes))
	for i, node := range nodes {
		name := C.CString(node.Name)
		defer C.free(unsafe.Pointer(name))
		list[i] = C.chash_node_t{name: name, name_len: C.size_t(len(node.Name)), weight: C.uint32_t(node.Weight)}
	}
	return do(func() C.int { return function(unsafe.SliceData(list)) })
}

// Add calls chash_add_node.
func (r Ring) Add(name string, weight int) error {
	return withNodes([]ring.Node{{Name: name, Weight: weight}}, func(node *C.chash_node_t) C.int { return C.c_add(r.handle, node) })
}

// Set calls chash_set.
func (r Ring) Set(nodes []ring.Node) error {
	return withNodes(nodes, func(list *C.chash_node_t) C.int { return C.c_set(r.handle, list, C.size_t(len(nodes))) })
}

func (r Ring) members() []C.chash_member_t {
	members := make([]C.chash_member_t, C.c_members(r.handle, nil, 0))
	C.c_members(r.handle, unsafe.SliceData(members), C.int(len(members)))
	return members
}

func (r Ring) places(ids ...C.int) []int {
	byID, places := map[C.int]int{}, make([]int, len(ids))
	for place, member := range r.members() {
		byID[member.id] = place + 1
	}
	for i, id := range ids {
		places[i] = byID[id] - 1
	}
	return places
}

// Nodes reads the list back through chash_members and chash_copy_name.
func (r Ring) Nodes() (nodes []ring.Node) {
	name := make([]byte, ring.MaxNameLength)
	for _, member := range r.members() {
		length := C.c_copy_name(r.handle, member.id, unsafe.Pointer(&name[0]), C.size_t(len(name)))
		nodes = append(nodes, ring.Node{Name: string(name[:length]), Weight: int(member.weight)})
	}
	return nodes
}

// RemoveAt calls chash_remove.
func (r Ring) RemoveAt(index int) error {
	return do(func() C.int { return C.c_remove(r.handle, r.members()[index].id) })
}

// SetDownAt calls chash_set_down.
func (r Ring) SetDownAt(index int, down bool) error {
	return do(func() C.int { return C.c_set_down(r.handle, r.members()[index].id, map[bool]C.int{true: 1}[down]) })
}

// SetZones calls chash_set_zone for each node.
func (r Ring) SetZones(zones []string) (err error) {
	for i, member := range r.members() {
		bytes, length := data(zones[i])
		err = errors.Join(err, do(func() C.int { return C.c_set_zone(r.handle, member.id, bytes, length) }))
	}
	return err
}

// Index calls chash_get.
func (r Ring) Index(key string) (int, error) {
	bytes, length := data(key)
	id, err := call(func() C.int { return C.c_get(r.handle, bytes, length) })
	return r.places(C.int(id))[0], err
}

// IndexN calls chash_get_n.
func (r Ring) IndexN(key string, n int) ([]int, error) {
	bytes, length := data(key)
	return r.replicas(n, func(ids *C.int) C.int { return C.c_get_n(r.handle, bytes, length, ids, C.int(n)) })
}

// IndexAcrossZones calls chash_get_across_zones.
func (r Ring) IndexAcrossZones(key string, n int) ([]int, error) {
	bytes, length := data(key)
	return r.replicas(n, func(ids *C.int) C.int { return C.c_get_across_zones(r.handle, bytes, length, ids, C.int(n)) })
}

func (r Ring) replicas(n int, find func(ids *C.int) C.int) ([]int, error) {
	ids := make([]C.int, n)
	count, err := call(func() C.int { return find(unsafe.SliceData(ids)) })
	return r.places(ids[:max(count, 0)]...), err
}

// IndexMany calls chash_get_packed.
func (r Ring) IndexMany(keys []string) ([]int, error) {
	packed, _ := data(strings.Join(keys, "") + "\x00")
	lengths, ids := make([]C.size_t, len(keys)), make([]C.int, len(keys))
	for i, key := range keys {
		lengths[i] = C.size_t(len(key))
	}
	err := do(func() C.int {
		return C.c_get_packed(r.handle, packed, unsafe.SliceData(lengths), C.size_t(len(keys)), unsafe.SliceData(ids))
	})
	return r.places(ids...), err
}

// Acquire calls chash_acquire.
func (r Ring) Acquire(key string, factor float64, skip []int) (int, error) {
	bytes, length := data(key)
	ids := make([]C.int, len(skip))
	for i, index := range skip {
		ids[i] = r.members()[index].id
	}
	id, err := call(func() C.int {
		return C.c_acquire(r.handle, bytes, length, C.double(factor), unsafe.SliceData(ids), C.int(len(ids)))
	})
	return r.places(C.int(id))[0], err
}

// SetLoadFloor calls chash_set_load_floor.
func (r Ring) SetLoadFloor(floor int) error {
	return do(func() C.int { return C.c_set_load_floor(r.handle, C.int(floor)) })
}

// Release calls chash_release.
func (r Ring) Release(index int) error {
	return do(func() C.int { return C.c_release(r.handle, r.members()[index].id) })
}

// Hash calls chash_hash.
func (r Ring) Hash(key string) uint64 {
	bytes, length := data(key)
	var hash C.uint64_t
	C.c_hash(r.handle, bytes, length, &hash)
	return uint64(hash)
}

// Locate calls chash_locate, and returns the point's index. It fails if chash_point has another node there.
func (r Ring) Locate(key string) (int, error) {
	bytes, length := data(key)
	var index C.int
	id, err := call(func() C.int { return C.c_locate(r.handle, bytes, length, &index) })
	if err == nil && C.int(id) != C.c_point(r.handle, index, nil) {
		err = errors.New("chash_locate and chash_point disagree")
	}
	return int(index), err
}

// Point calls chash_point.
func (r Ring) Point(index int) (hash uint64, node int) {
	id := C.c_point(r.handle, C.int(index), (*C.uint64_t)(&hash))
	return hash, r.places(id)[0]
}

// Shares calls chash_shares.
func (r Ring) Shares() ([]float64, error) {
	shares := make([]float64, len(r.members()))
	return shares, do(func() C.int { return C.c_shares(r.handle, (*C.double)(unsafe.SliceData(shares)), C.int(len(shares))) })
}

// Fingerprint calls chash_fingerprint.
func (r Ring) Fingerprint() string {
	var hex [17]byte
	C.c_fingerprint(r.handle, unsafe.Pointer(&hex))
	return string(hex[:16])
}
