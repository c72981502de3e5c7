package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/change"
	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

type listDifference struct {
	Name string `json:"name"`
	difference
}

// fileDifference has the worst list's report at its top, so that a script reads it as it would one list's.
type fileDifference struct {
	Worst string `json:"worst,omitempty"`
	difference
	Lists   []listDifference `json:"lists"` // the worst first
	Added   []string         `json:"added"`
	Removed []string         `json:"removed"`
	LeftOut []string         `json:"left_out"`

	mayRehash bool // one that is left out may move most of its keys
}

// needWholeFiles reports whether one pair of lists cannot tell the whole change.
func needWholeFiles(catalogs [2]*nodelist.Catalog) bool {
	olds, news := len(catalogs[0].Active()), len(catalogs[1].Active())
	if catalogs[0].Noun == "" || catalogs[1].Noun == "" || min(olds, news) == 0 {
		return false
	}
	isBypassed := func(h change.Handover) bool { return h.New == nil }
	return max(olds, news) > 1 || slices.ContainsFunc(change.Handovers(catalogs[0], catalogs[1], nil), isBypassed)
}

func worseFirst(a, b difference) int {
	return cmp.Or(cmp.Compare(b.severity(), a.severity()), cmp.Compare(b.Moved, a.Moved))
}

// diffFiles compares each pair of lists, and holds the worst against the limit.
func (a *app) diffFiles(catalogs [2]*nodelist.Catalog, s sides, limit float64) error {
	if err := cmp.Or(catalogs[0].CheckNames(), catalogs[1].CheckNames()); err != nil {
		return err
	}
	report, noun := fileDifference{Lists: []listDifference{}, Added: []string{}, Removed: []string{}, LeftOut: []string{}}, catalogs[1].Noun
	pairs := change.PairLists(catalogs[0], catalogs[1])
	for i, pair := range pairs {
		a.progress.update(fmt.Sprintf("comparing %s %d of %d", noun, i+1, len(pairs)))
		if err := a.addPair(&report, pair, s); err != nil {
			return err
		}
	}
	for _, handover := range change.Handovers(catalogs[0], catalogs[1], pairs) {
		if err := a.addHandover(&report, handover, s); err != nil {
			return err
		}
	}
	slices.SortStableFunc(report.Lists, func(a, b listDifference) int { return worseFirst(a.difference, b.difference) })
	prefix := fmt.Sprintf("%s %.64q: ", noun, report.Worst)
	if len(report.Lists) == 0 && (len(report.Removed) > 0 || report.mayRehash) {
		prefix, report.Method, report.Moved = "", "estimated", 1
		report.Reason = "no " + noun + " with a ring is in both files, so the files cannot tell what moves"
	}
	if !a.json {
		a.print(report.describe(noun, a.terminals))
	} else if err := a.printWithFlows("{", report, report.difference); err != nil {
		return err
	}
	return report.gate(prefix, limit)
}

// readIfAny returns a nil list for a side that has none.
func readIfAny(offer *nodelist.Offer) (list *nodelist.List, hasRing bool, err error) {
	if offer == nil {
		return nil, false, nil
	}
	list, err = offer.Read("")
	return list, list.Method.IsRing(), err
}

// addPair minds a fault only in a list that it must compare.
func (a *app) addPair(report *fileDifference, pair change.Lists, s sides) error {
	before, hadRing, oldErr := readIfAny(pair.Old)
	after, hasRing, newErr := readIfAny(pair.New)
	name := cmp.Or(pair.New, pair.Old).Name
	switch {
	case !hadRing && !hasRing:
		report.LeftOut = append(report.LeftOut, name)
		if after != nil && after.Method.IsScript {
			report.mayRehash = true
			a.notice(after.Errorf(pair.New.Line, "%.64q is left out, since a Lua balancer chooses its servers; compare the lists that it is given", name).Error())
		} else if before != nil && after != nil && change.MayRehash(before, after) {
			report.mayRehash = true
			a.notice(after.Errorf(pair.New.Line, "%.64q is left out, though it changes and under %.64s most of its keys may move; --select gates on it",
				name, before.Method.Text).Error())
		}
	case before == nil:
		report.Added = append(report.Added, name)
	case after == nil:
		report.Removed = append(report.Removed, name)
	case oldErr != nil || newErr != nil:
		return cmp.Or(oldErr, newErr)
	default:
		return a.addComparison(report, name, before, after, s)
	}
	return nil
}

// addHandover minds only a list that had a ring, since no other had keys to lose.
func (a *app) addHandover(report *fileDifference, h change.Handover, s sides) error {
	before, hadRing, oldErr := readIfAny(h.Old)
	after, _, newErr := readIfAny(h.New)
	name := h.Old.Name + " -> " + h.Target
	switch {
	case !hadRing:
		return nil
	case oldErr != nil || newErr != nil:
		return cmp.Or(oldErr, newErr)
	}
	a.notice(fmt.Sprintf("%.64q is compared with %.64q, since %.200s", h.Old.Name, h.Target, h.Sign))
	if after != nil {
		return a.addComparison(report, name, before, after, s)
	}
	report.add(name, difference{Method: "estimated", Moved: 1, Reason: fmt.Sprintf("the file lists no servers for %.64q, so all keys may move", h.Target)})
	return nil
}

func (a *app) addComparison(report *fileDifference, name string, before, after *nodelist.List, s sides) error {
	a.noticeAll(before)
	a.noticeAll(after)
	c, err := a.compare(before, after, s)
	if err != nil {
		return fmt.Errorf("%w (in %.64q)", err, name)
	}
	report.add(name, a.measureDifference(c))
	return nil
}

// add keeps the rings and the flows of only the worst list.
func (f *fileDifference) add(name string, d difference) {
	if len(f.Lists) == 0 || worseFirst(d, f.difference) < 0 {
		f.Worst, f.difference = name, d
	}
	d.of, d.flows = comparison{}, nil
	f.Lists = append(f.Lists, listDifference{name, d})
}

func (f *fileDifference) describe(noun string, t terminals) string {
	rows := [][]string{{noun, "keys that move"}}
	for _, list := range f.Lists {
		remark := cmp.Or(list.Reason, list.Pairing)
		if list.Reason != "" {
			remark = "estimated: " + remark
		} else if remark != "" {
			remark = "names and addresses pair differently"
		}
		rows = append(rows, []string{display.Safe(list.Name), display.Percent(list.Moved), display.Safe(remark)})
	}
	parts := []string{table("lrl", rows)}
	if len(f.Lists) == 0 {
		parts[0] = "nothing is compared, since no " + noun + " with a ring is in both files\n"
	}
	var others [][]string
	for i, names := range [][]string{f.Added, f.Removed, f.LeftOut} {
		if len(names) > 0 {
			others = append(others, []string{[]string{"added", "removed", "left out, with no ring"}[i], display.Safe(strings.Join(names, ", "))})
		}
	}
	if others != nil {
		parts = append(parts, table("ll", others))
	}
	if f.of.before != nil && f.Moved > 0 {
		parts = append(parts, "The worst is "+display.Safe(f.Worst)+":\n"+f.difference.describe(t))
	}
	return strings.Join(parts, "\n")
}
