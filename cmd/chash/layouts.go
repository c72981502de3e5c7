package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/chash/chash/ring"
)

type layoutEntry struct {
	Name     string   `json:"name"`
	Summary  string   `json:"summary"`
	Options  []string `json:"options"`
	Hashes   []string `json:"hashes,omitempty"`
	Weighted bool     `json:"weighted"`
	Unnamed  bool     `json:"unnamed_shards"`
	Stable   bool     `json:"stable"`
}

func (a *app) layoutsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "layouts", Short: "List the layouts", Args: takes(0, 0)}
	a.jsonFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		layouts, err := a.chosenLayouts()
		if err != nil {
			return err
		}
		var entries []layoutEntry
		var rows [][]string
		for _, layout := range layouts {
			entries = append(entries, layoutEntry{layout.Name, layout.Summary, layout.Options, layout.Hashes(), layout.Weighted, layout.Unnamed, layout.Stable})
			rows = append(rows, []string{layout.Name, layout.Summary})
		}
		if a.json {
			return a.printJSON(entries)
		}
		a.print(table("ll", rows))
		return nil
	}
	return cmd
}

// chosenLayouts returns the one that --layout names, or else all.
func (a *app) chosenLayouts() ([]ring.LayoutInfo, error) {
	name, chosen := a.options["layout"]
	if !chosen {
		return ring.Layouts(), nil
	}
	_, err := a.options.parse()
	return slices.DeleteFunc(ring.Layouts(), func(l ring.LayoutInfo) bool { return l.Name != name }), err
}
