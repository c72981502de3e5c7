package change

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

const (
	allMove    = ", so nearly all keys move"
	allMayMove = ", so the files cannot tell what moves, and nearly all keys may"
)

// Upheaval says why two lists place keys in ways that have nothing to do with each other, or why
// they may. It returns "" if they differ only in what rings can show.
func Upheaval(before, after *nodelist.List) string {
	oldKey, newKey := before.Key, after.Key
	switch {
	case before.Method != after.Method:
		return fmt.Sprintf("the method changes from %.200s to %.200s", describeMethod(before.Method), describeMethod(after.Method)) + allMove
	case before.Layout != after.Layout: // two servers' keys are not spelt alike
	case oldKey.Origin != newKey.Origin:
		return describeKeys(oldKey, newKey) + allMove
	case oldKey.Rules != newKey.Rules && (oldKey.Rules != "" && newKey.Rules != "" || oldKey.HasAllRules == newKey.HasAllRules):
		return fmt.Sprintf("the rules that set the key %.200s change", newKey.Text) + allMayMove
	}
	if setting := loneObstacle(after, before); setting != "" {
		return fmt.Sprintf("only the new side has %.200s, which is not reproduced", setting) + allMayMove
	}
	if setting := loneObstacle(before, after); setting != "" {
		return fmt.Sprintf("only the old side has %.200s, which is not reproduced", setting) + allMayMove
	}
	return ""
}

func describeMethod(m nodelist.Method) string { return cmp.Or(m.Text, "consistent hashing") }

func describeKeys(before, after nodelist.Key) string {
	return fmt.Sprintf("the key changes from %.200s to %.200s", before.Text, after.Text)
}

func loneObstacle(list, other *nodelist.List) string {
	shared := map[string]bool{}
	for _, obstacle := range other.Obstacles {
		shared[obstacle.Setting] = true
	}
	for _, obstacle := range list.Obstacles {
		if isSlight := obstacle.Option == ""; !shared[obstacle.Setting] && (!isSlight || list.Layout == other.Layout) {
			return obstacle.Setting
		}
	}
	return ""
}

// Unreproduced is the doubt about a change under a setting that both sides have, and no layout does.
func Unreproduced(setting string) string {
	return fmt.Sprintf("both sides have %.200s, which is not reproduced", setting) + allMayMove
}

// Doubt says why the rings cannot tell what moves, or returns "". Real keys settle a change in
// which part of a key is hashed.
func (c *Change) Doubt(withKeys bool) string {
	before, after := c.Before.List, c.After.List
	if upheaval := Upheaval(before, after); upheaval != "" {
		return upheaval
	}
	const advice, untagged = "; --keys counts them", "key"
	oldOptions, newOptions := c.Before.Options(), c.After.Options()
	isRecut := before.Layout == after.Layout && before.Key.Text != after.Key.Text
	switch {
	case isRecut && (!before.IsNative(oldOptions.Layout) || !after.IsNative(newOptions.Layout)): // another layout cuts no key
		return describeKeys(before.Key, after.Key) + allMayMove
	case before.Layout == after.Layout && before.OwnHash() != after.OwnHash() && oldOptions.Hash == newOptions.Hash:
		return fmt.Sprintf("the files' hash changes from %s to %s, whatever the flags say", before.OwnHash(), after.OwnHash()) + allMove
	case before.Layout == after.Layout && before.HashTag != after.HashTag && oldOptions.HashTag == newOptions.HashTag:
		return fmt.Sprintf("the files' hash tag changes from %q to %q, whatever the flags say", before.HashTag, after.HashTag) + allMayMove
	case withKeys:
	case isRecut:
		return describeKeys(before.Key, after.Key) + allMayMove + advice
	case oldOptions.HashTag != newOptions.HashTag && c.Before.Hash(untagged) == c.After.Hash(untagged):
		// No sampled key has a tag. Under two hashes that is no matter, since nearly all move anyway.
		return fmt.Sprintf("the hash tag changes from %q to %q", oldOptions.HashTag, newOptions.HashTag) + allMayMove + advice
	}
	return ""
}

// IsNone reports whether both sides list the same nodes under the same options.
func (c *Change) IsNone() bool {
	return c.Before.Options() == c.After.Options() && sameNodes(c.Before.Entries, c.After.Entries)
}

// MayRehash reports whether a list that hashes keys without a ring is placed in another way afterwards.
func MayRehash(before, after *nodelist.List) bool {
	return before.Method.Keyed && (Upheaval(before, after) != "" || before.Key.Text != after.Key.Text ||
		before.OwnHash() != after.OwnHash() || before.HashTag != after.HashTag || !sameNodes(before.Entries, after.Entries))
}

// sameNodes reports whether two lists differ in nothing that can move a key.
func sameNodes(olds, news []nodelist.Entry) bool {
	return slices.EqualFunc(olds, news, func(a, b nodelist.Entry) bool {
		return a.Node == b.Node && a.Down == b.Down && a.Spelling == b.Spelling && a.Address == b.Address
	})
}
