package main

import (
	"errors"
	"math"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/ring"
)

func downFlag(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringArray("down", nil, "treat the node of this `name` as down; may be repeated")
}

func (a *app) locateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "locate NODES [KEY...]",
		Short: "Print key<TAB>node for each key, or for each line of standard input",
		Args:  takes(1, math.MaxInt),
	}
	replicas := cmd.Flags().Int("replicas", 1, "print up to this `number` of nodes for each key, the owner first")
	down := downFlag(cmd)
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if *replicas < 1 {
			return errors.New("--replicas must be at least 1")
		}
		s, err := a.loadRing(args[0], nil, *down)
		if err != nil {
			return err
		}
		return a.locate(s, args[1:], *replicas)
	}
	return cmd
}

type location struct {
	jsonKey
	Node     string   `json:"node"`
	Index    int      `json:"index"`
	Replicas []string `json:"replicas,omitempty"`
}

func (a *app) locate(s *ring.Snapshot, keys []string, replicas int) (err error) {
	nodes, labels, list := s.Nodes(), display.Labels(s), jsonList{app: a}
	owners := make([]int, 1)
	answer := func(key string) (err error) {
		if replicas == 1 {
			owners[0], err = s.Index(key)
		} else {
			owners, err = s.IndexN(owners[:0], key, replicas)
		}
		if err != nil {
			return err
		}
		if a.json {
			return list.add(newLocation(key, nodes, owners, replicas > 1))
		}
		a.printKey(key)
		for _, owner := range owners {
			a.print("\t")
			a.print(labels[owner])
		}
		a.print("\n")
		return nil
	}

	if len(keys) == 0 {
		err = a.eachLine("-", true, answer)
	}
	for _, key := range keys {
		err = errors.Join(err, answer(key))
	}
	if a.json && err == nil {
		list.end()
		a.print("\n")
	}
	return err
}

func newLocation(key string, nodes []ring.Node, owners []int, withReplicas bool) location {
	found := location{jsonKey: newJSONKey(key), Node: nodes[owners[0]].Name, Index: owners[0]}
	if withReplicas {
		for _, owner := range owners {
			found.Replicas = append(found.Replicas, nodes[owner].Name)
		}
	}
	return found
}
