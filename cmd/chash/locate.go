package main

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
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

func (a *app) locate(s *nodelist.Ring, keys []string, replicas int) (err error) {
	labels, list := display.Labels(s.Names), jsonList{app: a}
	names := jsonNames(s.Names)
	fields := make([]string, len(names))
	for i, name := range names {
		fields[i] = `,"node":` + name + `,"index":` + strconv.Itoa(i)
	}
	owners := make([]int, 1)
	answer := func(key string) (err error) {
		if replicas == 1 {
			owners[0], err = s.Index(key)
		} else {
			owners, err = s.IndexN(owners[:0], key, replicas)
		}
		switch {
		case err != nil:
		case !a.json:
			a.printKey(key)
			for _, owner := range owners {
				a.print("\t")
				a.print(labels[owner])
			}
			a.print("\n")
		case replicas == 1:
			list.add(key, fields[owners[0]])
		default:
			walk := make([]string, len(owners))
			for i, owner := range owners {
				walk[i] = names[owner]
			}
			list.add(key, fields[owners[0]], `,"replicas":[`, strings.Join(walk, ","), "]")
		}
		return err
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
