package ring

import (
	"encoding/binary"
	"fmt"

	"github.com/chash/chash/internal/hashes"
)

// Fingerprint identifies a layout, its options and a list of nodes, in any process, language and
// release. Down marks play no part, nor does the order of a list where placement ignores it.
type Fingerprint uint64

// String returns 16 hexadecimal digits, as every binding shows it.
func (f Fingerprint) String() string { return fmt.Sprintf("%016x", uint64(f)) }

// takeFingerprint follows the rule in docs/layouts.md. Users store the result.
func (t *Table) takeFingerprint() uint64 {
	var sum uint64
	var record []byte
	for i, node := range t.nodes {
		place := uint32(i + 1)
		if t.layout.collision.byName != nil {
			place = 0
		}
		record = binary.LittleEndian.AppendUint32(record[:0], place)
		record = binary.LittleEndian.AppendUint32(record, uint32(node.Weight))
		record = append(record, node.Name...)
		sum += hashes.Murmur3(asString(record))
	}
	return hashes.Murmur3(asString(binary.LittleEndian.AppendUint64([]byte(t.options.String()), sum)))
}
