package hashes

import "encoding/binary"

// Murmur64B is MurmurHash64B, in the variant whose second lane starts at 0.
var Murmur64B = &Func{Name: "murmur64b", Bits: 64, wide: SumMurmur64B, numbered: murmur64BNumbered}

const (
	murmurSeed   = 0x1234ABCD
	multiplier32 = 0x5BD1E995
)

func plainMurmur64B(s string) uint64 {
	high, low := absorbWords(view(s), murmurSeed^uint32(len(s)), 0)
	if rest := len(s) & 3; rest > 0 {
		low = (low ^ uint32(lastBytes(view(s), rest))) * multiplier32
	}
	return joinLanes(high, low)
}

func absorb(lane, word uint32) uint32 {
	word *= multiplier32
	return lane*multiplier32 ^ (word^word>>24)*multiplier32
}

// absorbWords gives the whole words to the two lanes in turn.
func absorbWords(data []byte, high, low uint32) (uint32, uint32) {
	at := 0
	for ; at+8 <= len(data); at += 8 {
		words := binary.LittleEndian.Uint64(data[at : at+8])
		high = absorb(high, uint32(words))
		low = absorb(low, uint32(words>>32))
	}
	if at+4 <= len(data) {
		high = absorb(high, binary.LittleEndian.Uint32(data[at:at+4]))
	}
	return high, low
}

func joinLanes(high, low uint32) uint64 {
	high = (high ^ low>>18) * multiplier32
	low = (low ^ high>>22) * multiplier32
	high = (high ^ low>>17) * multiplier32
	low = (low ^ high>>19) * multiplier32
	return uint64(high)<<32 | uint64(low)
}

// murmur64BNumbered absorbs all before a label's last word once for every ten labels.
func murmur64BNumbered(prefix string, positions []uint64) {
	var room [64]byte
	label := counter{append(append(room[:0], prefix...), '0'), len(prefix)}
	for ; len(positions) > 0; label.addTen() {
		length := len(label.bytes)
		last := (length-1)%4 + 1
		high, low := absorbWords(label.bytes[:length-last], murmurSeed^uint32(length), 0)
		word, one := uint32(lastBytes(label.bytes, last)), uint32(1)<<(8*(last-1))
		ten := positions[:min(10, len(positions))]
		if last < 4 {
			for i := range ten {
				ten[i] = joinLanes(high, (low^(word+uint32(i)*one))*multiplier32)
			}
		} else if length%8 == 4 {
			for i := range ten {
				ten[i] = joinLanes(absorb(high, word+uint32(i)*one), low)
			}
		} else {
			for i := range ten {
				ten[i] = joinLanes(high, absorb(low, word+uint32(i)*one))
			}
		}
		positions = positions[len(ten):]
	}
}

// lastBytes reads the final one to seven bytes as a little-endian number.
func lastBytes(data []byte, count int) (word uint64) {
	if len(data) >= 8 {
		return binary.LittleEndian.Uint64(data[len(data)-8:]) >> ((64 - 8*count) & 63)
	}
	for i := 1; i <= count; i++ {
		word = word<<8 | uint64(data[len(data)-i])
	}
	return word
}
