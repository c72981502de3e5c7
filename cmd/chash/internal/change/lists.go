package change

import (
	"cmp"
	"maps"
	"slices"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

// Lists are the two sides of an upstream, a backend, a pool or a port. One is nil if it came or went.
type Lists struct{ Old, New *nodelist.Offer }

// PairLists pairs two files' lists by name.
func PairLists(before, after *nodelist.Catalog) (pairs []Lists) {
	m := newMatching(before.Active(), after.Offers) // a list that has lost its servers has not gone
	scope, name := func(o nodelist.Offer) string { return o.Scope }, func(o nodelist.Offer) string { return o.Name }
	m.pair(scope, scope)
	m.pair(name, name)
	for i, origin := range m.origins {
		if origin >= 0 {
			pairs = append(pairs, Lists{&m.olds[origin], &m.news[i]})
		} else if !m.news[i].Idle {
			pairs = append(pairs, Lists{New: &m.news[i]})
		}
	}
	for i, isTaken := range m.taken {
		if !isTaken {
			pairs = append(pairs, Lists{Old: &m.olds[i]})
		}
	}
	return pairs
}

// A Handover is a list whose requests go to one of another name.
type Handover struct {
	Lists  // New is nil if the target is not a list of the file
	Target string
	Sign   string // what shows it
}

// Handovers finds the lists whose routes now lead elsewhere, and then those that went while one
// that shares a machine came. pairs is what PairLists returned.
func Handovers(before, after *nodelist.Catalog, pairs []Lists) (found []Handover) {
	olds, news := offersByName(before), offersByName(after)
	seen, isHandedOver := map[[2]string]bool{}, map[string]bool{}
	wasReached, isReached := targetsOf(before), targetsOf(after)
	newlyReached := ""
	for name := range news {
		if isReached[name] && !wasReached[name] {
			newlyReached = max(newlyReached, name)
		}
	}
	for _, route := range slices.SortedFunc(maps.Keys(before.Routes), compareRoutes) {
		from, to := before.Routes[route], after.Routes[route]
		sign := "the requests of " + cmp.Or(route.String(), "a server") + " go there"
		if to == "" && news[from] != nil && !isReached[from] { // the list stays in the file, but nothing leads to it
			if to = after.Routes[nodelist.Route{Entrance: route.Entrance}]; to == "" {
				to, sign = newlyReached, "the one loses its last route as the other gets its first"
			}
		}
		if olds[from] != nil && to != "" && to != from && !seen[[2]string{from, to}] {
			seen[[2]string{from, to}], isHandedOver[from] = true, true
			found = append(found, Handover{Lists{olds[from], news[to]}, to, sign})
		}
	}
	arrivals := map[string]*nodelist.Offer{}
	for _, pair := range pairs { // those that went are the last
		if pair.Old == nil {
			for _, address := range addressesOf(pair.New) {
				arrivals[address] = cmp.Or(arrivals[address], pair.New)
			}
		} else if pair.New == nil && !isHandedOver[pair.Old.Name] {
			addresses := addressesOf(pair.Old)
			if at := slices.IndexFunc(addresses, func(address string) bool { return arrivals[address] != nil }); at >= 0 {
				heir := arrivals[addresses[at]]
				found = append(found, Handover{Lists{pair.Old, heir}, heir.Name, "both have " + addresses[at]})
			}
		}
	}
	return found
}

func targetsOf(catalog *nodelist.Catalog) map[string]bool {
	targets := map[string]bool{}
	for _, target := range catalog.Routes {
		targets[target] = true
	}
	return targets
}

func compareRoutes(a, b nodelist.Route) int {
	return cmp.Or(cmp.Compare(b.Entrance, a.Entrance), cmp.Compare(a.Condition, b.Condition)) // a frontend's name before its binds
}

func offersByName(catalog *nodelist.Catalog) map[string]*nodelist.Offer {
	offers := map[string]*nodelist.Offer{}
	for _, offer := range catalog.Active() {
		offers[offer.Name] = &offer
	}
	return offers
}

func addressesOf(offer *nodelist.Offer) (addresses []string) {
	list, _ := offer.Read("") // a fault matters only if the list is compared
	for _, entry := range list.Entries {
		addresses = append(addresses, entry.Address)
	}
	return addresses
}
