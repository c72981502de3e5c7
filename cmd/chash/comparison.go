package main

import (
	"fmt"
	"maps"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/change"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

// comparison is the two sides of a change.
type comparison struct {
	*ring.Change
	before, after *nodelist.Ring
	machines      *change.Change
	doubt         string // why the rings cannot tell what moves
}

// sides are the user's terms for a comparison.
type sides struct {
	old, new  words
	withKeys  bool
	wholeFile bool // an obstacle on both sides is a doubt and not an error, so that other lists get their turn
}

func (a *app) pairingFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.byName, "by-name", false, "take nodes of one name as the same machine, whatever their addresses")
}

func (a *app) openBoth(paths []string) (catalogs [2]*nodelist.Catalog, err error) {
	for i := 0; i < len(catalogs) && err == nil; i++ {
		catalogs[i], err = a.openCatalog(paths[i])
	}
	return catalogs, err
}

// loadChange is for a picture, which has no way to show a doubt.
func (a *app) loadChange(paths []string, oldSide, newSide words) (c comparison, err error) {
	catalogs, err := a.openBoth(paths)
	if err != nil {
		return c, err
	}
	if c, err = a.compareChosen(catalogs, sides{old: oldSide, new: newSide}); err != nil {
		return c, err
	}
	if c.doubt != "" {
		return c, fmt.Errorf("the rings do not show this change, though chash diff can report it: %s", c.doubt)
	}
	if c.machines.Mismatch != "" {
		a.notice("nodes are paired " + describePairing(c.machines))
	}
	return c, nil
}

func (a *app) compareChosen(catalogs [2]*nodelist.Catalog, s sides) (comparison, error) {
	lists, err := a.selectLists(catalogs[:]...)
	if err != nil {
		return comparison{}, err
	}
	return a.compare(lists[0], lists[1], s)
}

func (a *app) compare(before, after *nodelist.List, s sides) (c comparison, err error) {
	isStrict := !s.wholeFile && change.Upheaval(before, after) == ""
	if isStrict && before.Method.IsScript && a.given(s.old)["layout"] == "" {
		return c, before.Errorf(0, "a Lua balancer chooses the servers of %.64q, so the file does not tell what moves; "+
			"compare the lists that it is given, or pass --layout if these are its servers", before.Name)
	}
	if c.before, err = a.buildRing(before, s.old, nil, isStrict); err != nil {
		return c, err
	}
	if c.after, err = a.buildRing(after, s.new, nil, isStrict); err != nil {
		return c, err
	}
	c.machines, err = change.New(change.Side{Ring: c.before, List: before}, change.Side{Ring: c.after, List: after}, a.byName)
	if err != nil {
		return c, err
	}
	c.Change, c.doubt = c.machines.Rings, c.machines.Doubt(s.withKeys)
	if setting := a.unwaived(before, s); c.doubt == "" && setting != "" && (s.withKeys || !c.machines.IsNone()) {
		c.doubt = change.Unreproduced(setting)
	}
	return c, nil
}

// unwaived returns a setting of both sides that is not reproduced, and that no option stands in for.
func (a *app) unwaived(list *nodelist.List, s sides) string {
	given := a.given(s.old)
	maps.Copy(given, s.new)
	if obstacle := blocking(list, given); obstacle != nil {
		return obstacle.Setting
	}
	if list.Method.Keyed && given["layout"] == "" {
		return list.Method.Text
	}
	return ""
}

const sampleSize = 1_000_000

func (c comparison) measure() (movement ring.Movement, isSampled bool) {
	return c.machines.Measure(randomKeys)
}

func describePairing(c *change.Change) string {
	if c.ByAddress {
		return "by address, which differs from by name: " + c.Mismatch + "; --by-name pairs by name"
	}
	return "by name, which differs from by address: " + c.Mismatch
}
