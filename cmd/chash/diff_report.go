package main

import (
	"encoding/json"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

type side struct {
	Options     string `json:"options"`
	Fingerprint string `json:"fingerprint"`
	Nodes       int    `json:"nodes"`
}

// A difference is the report on one list. printWithFlows adds the flows to its JSON.
type difference struct {
	Old     side    `json:"old"`
	New     side    `json:"new"`
	Method  string  `json:"method"`            // exact, sampled, keys or estimated
	Reason  string  `json:"reason,omitempty"`  // for an estimate
	Pairing string  `json:"pairing,omitempty"` // if names and addresses pair differently
	Keys    int     `json:"keys,omitempty"`
	Moved   float64 `json:"moved"`
	Least   float64 `json:"least_possible"`
	Ideal   float64 `json:"ideal_by_weight"`
	Modulo  float64 `json:"hash_mod_n"`

	of    comparison
	flows []ring.Flow
}

func newDifference(c comparison, m ring.Movement, method string, keys int) difference {
	describe := func(r *nodelist.Ring) side {
		return side{r.Options().String(), r.Fingerprint().String(), len(r.Names)}
	}
	report := difference{
		Old: describe(c.before), New: describe(c.after), Method: method, Reason: c.doubt, Keys: keys,
		Moved: m.Moved, Least: m.Least, Ideal: m.Ideal, Modulo: m.Modulo, of: c, flows: m.Flows,
	}
	if c.machines.Mismatch != "" {
		report.Pairing = describePairing(c.machines)
	}
	return report
}

// spellEnds returns the JSON fields for each old and each new node. They have its address too where
// a name does not mean the same machine on both sides.
func spellEnds(c comparison, from, fromAddress, to, toAddress string) (olds, news []string) {
	spell := func(r *nodelist.Ring, nameField, addressField string) []string {
		fields := jsonNames(r.Names)
		for i, entry := range r.Entries {
			if fields[i] = nameField + fields[i]; c.machines.Mismatch != "" && entry.Address != "" {
				fields[i] += string(appendJSONString([]byte(addressField), entry.Address))
			}
		}
		return fields
	}
	return spell(c.before, from, fromAddress), spell(c.after, to, toAddress)
}

// printWithFlows prints an object's fields after an opening, and then d's flows one at a time,
// since there may be millions.
func (a *app) printWithFlows(opening string, object any, d difference) error {
	fields, err := encodeJSON(object)
	if err != nil {
		return err
	}
	a.print(opening + strings.TrimSuffix(fields[len("{"):], "\n}") + ",\n  \"flows\": [")
	if len(d.flows) == 0 {
		a.print("]\n}\n")
		return nil
	}
	const line = "\n      "
	olds, news := spellEnds(d.of, line+`"from": `, ","+line+`"from_address": `, ","+line+`"to": `, ","+line+`"to_address": `)
	separator := ""
	for _, f := range d.flows {
		share, err := json.Marshal(f.Share)
		if err != nil {
			return err
		}
		a.print(separator + "\n    {" + olds[f.From] + news[f.To] + "," + line + `"share": ` + string(share) + "\n    }")
		separator = ","
	}
	a.print("\n  ]\n}\n")
	return nil
}

func (d difference) describeMethod() string {
	switch sampled := "sampled with " + display.Count(d.Keys, "key"); {
	case d.Method == "exact":
		return "exact, from the tables"
	case d.Method == "keys":
		return "counted from " + display.Count(d.Keys, "key")
	case d.Method == "estimated":
		return "estimated: " + display.Safe(d.Reason)
	case !d.of.before.HasArcs() || !d.of.after.HasArcs():
		return sampled + ", since rendezvous has no arcs to compare"
	default:
		return sampled + ", since the two sides hash keys differently"
	}
}

func (d difference) describe(t terminals) string {
	about := func(s side) string {
		return display.Count(s.Nodes, "node") + ", " + display.Safe(s.Options) + ", " + s.Fingerprint
	}
	head := [][]string{{"old", about(d.Old)}, {"new", about(d.New)}, {"method", d.describeMethod()}}
	if d.Pairing != "" {
		head = append(head, []string{"paired", display.Safe(d.Pairing)})
	}
	figure := func(name string, share float64) []string {
		return []string{name, display.Percent(share), t.paint(cyan, bar(share))}
	}
	figures := [][]string{figure("keys that move", d.Moved)}
	if d.Reason == "" {
		figures = append(figures, figure("least possible", d.Least), figure("with perfect balance", d.Ideal), figure("with hash % N", d.Modulo))
	}
	return table("ll", head) + "\n" + table("lrl", figures) + d.describeFlows()
}

func (d difference) describeFlows() string {
	const most = 20
	if len(d.flows) == 0 {
		return ""
	}
	label := func(r *nodelist.Ring, index int) string {
		text := display.Label(r.Names[index], index)
		if address := r.Entries[index].Address; d.Pairing != "" && address != "" && address != text {
			text += " (" + display.Safe(address) + ")"
		}
		return text
	}
	rows := [][]string{{"from", "to", "share"}}
	for _, f := range d.flows[:min(len(d.flows), most)] {
		rows = append(rows, []string{label(d.of.before, f.From), label(d.of.after, f.To), display.Percent(f.Share)})
	}
	text := "\n" + table("llr", rows)
	if len(d.flows) > most {
		text += "and " + display.Count(len(d.flows)-most, "smaller flow") + ", which --json lists\n"
	}
	return text
}
