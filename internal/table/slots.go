package table

import "encoding/binary"

// fillSlots keeps every slot that a change cannot touch, and holds a draw for the rest.
func (b *builder) fillSlots() error {
	ranks, err := borrow[uint64](b.memory, int(b.points))
	if err != nil {
		return err
	}
	defer giveBack(b.memory, ranks)
	open, err := borrow[uint64](b.memory, int(b.points/64))
	if err != nil {
		return err
	}
	defer giveBack(b.memory, open)

	if !b.keepSlots(open) {
		for i := range open {
			open[i] = 1<<64 - 1
		}
	}
	b.plan.Draw(open, ranks, b.setSlot)
	last := uint64(b.lastRound)<<32 | uint64(b.lastSlot)
	for slot, rank := range ranks {
		last = max(last, rank&^lowHalf|uint64(slot))
		b.members[b.slotOwner(uint32(slot))].owned++
	}
	b.lastRound, b.lastSlot = uint32(last>>32), uint32(last)
	return nil
}

// keepSlots copies the old slots, and opens those of the nodes that left and those that a newcomer
// draws before the old draw ended. It reports false if a whole draw is needed, or as good.
func (b *builder) keepSlots(open []uint64) bool {
	if !b.keepsAny() {
		return false
	}
	var challenges uint64
	for _, node := range b.joining {
		challenges += uint64(b.old.lastRound) * uint64(b.members[node].weight)
	}
	if challenges > uint64(b.points) {
		return false
	}
	for _, node := range b.joining {
		b.plan.Challenge(int(node), b.old.lastRound, open)
	}
	for slot := range b.points {
		if node := b.renumbered[b.old.slotOwner(slot)]; node != dropped {
			b.setSlot(slot, node)
		} else {
			open[slot/64] |= 1 << (slot % 64)
		}
	}
	if last := b.old.lastSlot; open[last/64]&(1<<(last%64)) != 0 {
		return false // nothing says which of the kept slots was filled last
	}
	b.lastRound, b.lastSlot = b.old.lastRound, b.old.lastSlot
	return true
}

func (t *Table) setSlot(slot, node uint32) {
	switch bytes := t.slots[slot*t.slotWidth:]; t.slotWidth {
	case 1:
		bytes[0] = byte(node)
	case 2:
		binary.LittleEndian.PutUint16(bytes, uint16(node))
	default:
		binary.LittleEndian.PutUint32(bytes, node)
	}
}
