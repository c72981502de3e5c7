package hashes_test

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/internal/hashes"
	"github.com/chash/chash/test/support/vectors"
)

func TestMurmurVectors(t *testing.T) {
	var file struct{ Cases []map[string]string }
	if vectors.Decode(t, "hashes", &file); len(file.Cases) == 0 {
		t.Fatal("no vectors")
	}
	for _, c := range file.Cases {
		input, err := hex.DecodeString(c["input_hex"])
		if err != nil {
			t.Fatal(err)
		}
		for name, hash := range map[string]func(string) uint64{"murmur64b": hashes.Murmur64B.Sum, "murmur3": hashes.Murmur3.Sum} {
			if got := fmt.Sprintf("%016x", hash(string(input))); got != c[name] {
				t.Errorf("%s(%x) = %s, want %s", name, input, got, c[name])
			}
		}
	}
}

func TestPublishedChecks(t *testing.T) {
	if got := hashes.ShardsLegacy.Sum("foooooo"); got != 1876582853 {
		t.Errorf("ShardsLegacy = %d", got)
	}
	if got := hashes.CRC32.Sum("123456789"); got != 0xCBF43926 {
		t.Errorf("CRC32 = %x", got)
	}
}

func TestInputsThatHashAlike(t *testing.T) {
	for _, c := range []struct {
		hash *hashes.Func
		a, b string
	}{
		{hashes.ShardsLegacy, "user:1", "user:9"},
		{hashes.ShardsLegacy, "abc\x00def", "abc"},
		{hashes.ShardsLegacy, "\x00abc", ""},
		{hashes.Java, "Aa", "BB"},
		{hashes.Java, "a\xffb", "a\uFFFDb"},
		{hashes.Java, "\xe4\xb8", "\uFFFD\uFFFD"},           // cut short
		{hashes.Java, "\xc0\x80", "\uFFFD\uFFFD"},           // overlong
		{hashes.Java, "\xed\xa0\x80", "\uFFFD\uFFFD\uFFFD"}, // a surrogate
	} {
		if c.hash.Sum(c.a) != c.hash.Sum(c.b) {
			t.Errorf("%q and %q differ", c.a, c.b)
		}
	}
}

func TestNumberedLabelsHashAsTheirTextDoes(t *testing.T) {
	positions := make([]uint64, 1013)
	for _, hash := range []*hashes.Func{hashes.Murmur64B, hashes.CRC32} {
		for length := range 70 {
			prefix := strings.Repeat("n\xe99", length)[:length]
			hash.Numbered(prefix, positions)
			for i, got := range positions {
				if label := prefix + strconv.Itoa(i); got != hash.Position(label) {
					t.Fatalf("%s differs on %q", hash.Name, label)
				}
			}
		}
	}
}

func TestTheMemcachedClientsHashesExtendTheSign(t *testing.T) {
	for hash, want := range map[*hashes.Func][2]uint64{
		hashes.MD5:        {0x94E7F925, 0x97CDDD66},
		hashes.CRC15:      {0x4BF4, 0x0E04},
		hashes.FNV1a32:    {0xBB86B11C, 0x3CFA68C1},
		hashes.FNV132:     {0x24148816, 0x16769FFD},
		hashes.FNV1a64:    {0x23C6CDFC, 0xB4CC3001},
		hashes.FNV164:     {0x2BF916D6, 0xB4EB783D},
		hashes.OneAtATime: {0xC66B58C5, 0x019148AE},
		hashes.Murmur2:    {0xB7760690, 0x7DDC1147},
	} {
		if got := [2]uint64{hash.Sum("123456789"), hash.Sum("é")}; got != want {
			t.Errorf("%s gives %x, want %x", hash.Name, got, want)
		}
	}
}
