package layout

import (
	"encoding/binary"

	"github.com/chash/chash/internal/hashes"
)

// Fingerprint follows the rule in docs/layouts.md. Users store the result.
func (p *Plan) Fingerprint() uint64 {
	var sum uint64
	var record []byte
	for i, node := range p.Nodes {
		place := uint32(i + 1)
		if p.Layout.collision.byName != nil {
			place = 0
		}
		record = binary.LittleEndian.AppendUint32(record[:0], place)
		record = binary.LittleEndian.AppendUint32(record, uint32(node.Weight))
		record = append(record, node.Name...)
		sum += hashes.Murmur3.Sum(hashes.Text(record))
	}
	return hashes.Murmur3.Sum(hashes.Text(binary.LittleEndian.AppendUint64([]byte(p.Options.String()), sum)))
}
