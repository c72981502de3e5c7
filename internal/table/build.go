package ring

import "slices"

// rebuild returns the table for a checked list. origins gives each node's place in t, or -1.
func (t *Table) rebuild(nodes []Node, origins []int32) (*Table, error) {
	if t.block != nil && slices.Equal(nodes, t.nodes) {
		return t, nil
	}
	next := &Table{options: t.options, layout: t.layout, memory: t.memory, nodes: nodes, origins: origins}
	next.hash = t.hash
	counts, points, err := next.countPoints()
	if err != nil {
		return nil, err
	}
	if err := next.allocate(counts, points); err != nil {
		return nil, err
	}
	if next.buckets != 0 {
		next.fillPoints(t)
	} else if err := next.fillSlots(); err != nil {
		next.memory.Free(next.block)
		return nil, err
	}
	arrayAt[header](next.block, 0, 1)[0] = next.header
	return next, nil
}

func (t *Table) totalWeight() (total int64) {
	for _, node := range t.nodes {
		total += int64(t.layout.weights.effective(node.Weight))
	}
	return total
}

func (t *Table) candidate(index int, totalWeight int64) candidate {
	return candidate{t.nodes[index], index, len(t.nodes), totalWeight, t.options.Points, t.hash}
}

// countPoints returns the number of points of each node, and of points or slots in all.
func (t *Table) countPoints() (counts []uint32, points int64, err error) {
	counts = make([]uint32, len(t.nodes))
	weight := t.totalWeight()
	if t.options.Slots != 0 {
		return counts, min(weight, 1) * int64(t.options.Slots), checkSlotsWeight(weight)
	}
	for i := range t.nodes {
		count := t.layout.count(t.candidate(i, weight))
		counts[i] = uint32(count)
		points += count
	}
	return counts, points, t.layout.checkPoints(points)
}

// allocate makes the block and writes all of it but the points.
func (t *Table) allocate(counts []uint32, points int64) error {
	options, nameBytes := t.options.String(), 0
	for _, node := range t.nodes {
		nameBytes += len(node.Name)
	}
	h := header{fingerprint: t.takeFingerprint(), hash: t.hash, nodeCount: uint32(len(t.nodes)), points: uint32(points)}
	copy(h.tag[:], t.options.HashTag)
	h.arrange(t.options.Slots != 0 && points > 0, len(options), nameBytes)
	block, err := borrow[byte](t.memory, int(h.size))
	if err != nil {
		return err
	}
	t.arrays = viewArrays(h, block)
	copy(block[h.optionsAt:], options)
	at := h.namesAt
	for i, node := range t.nodes {
		t.members[i] = member{at, uint32(len(node.Name)), uint32(node.Weight), counts[i], counts[i]}
		at += uint32(copy(block[at:], node.Name))
	}
	return nil
}

// fillPoints makes points only for nodes that are new or changed, and merges them with the rest.
func (t *Table) fillPoints(old *Table) {
	renumbered := slices.Repeat([]uint32{dropped}, len(old.nodes))
	var changed []uint32
	for i, origin := range t.origins {
		if origin >= 0 && t.keepsPoints(i, old, int(origin)) {
			renumbered[origin] = uint32(i)
		} else if t.members[i].made > 0 {
			changed = append(changed, uint32(i))
		}
	}
	t.merge(&old.arrays, renumbered, t.makePoints(changed))
	t.buildIndex()
	if t.slots != nil {
		t.buildShortcuts()
	}
}

func (t *Table) keepsPoints(index int, old *Table, origin int) bool {
	return t.nodes[index] == old.nodes[origin] &&
		t.members[index].made == old.members[origin].made &&
		(t.nodes[index].Name != "" || index == origin)
}

// makePoints writes some nodes' points, sorted, at the end of the table, and returns the first.
func (t *Table) makePoints(nodes []uint32) uint32 {
	first, weight := t.points, t.totalWeight()
	for _, node := range nodes {
		own := t.run().part(first-t.members[node].made, first)
		first -= t.members[node].made
		t.layout.points(t.candidate(int(node), weight), own.entries)
		for i, position := range own.entries {
			if own.entries[i] = position&^lowHalf | uint64(node); own.lows != nil {
				own.lows[i] = uint32(position)
			}
		}
	}
	t.run().part(first, t.points).sortEntries()
	return first
}
