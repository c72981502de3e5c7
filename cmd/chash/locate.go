package main

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
)

func (a *app) locateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "locate NODES [KEY...]",
		Short: "Print key<TAB>node for each key, or for each line of standard input",
		Args:  takes(1, math.MaxInt),
	}
	flags := replicationFlags(cmd, "print up to this `number` of nodes for each key, the owner first")
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		l, err := a.loadLocator(args[0], *flags)
		if err != nil {
			return err
		}
		return a.locate(l, args[1:])
	}
	return cmd
}

func (a *app) locate(l *locator, keys []string) (err error) {
	labels, list := display.Labels(l.Names), jsonList{app: a}
	names := jsonNames(l.Names)
	fields := make([]string, len(names))
	for i, name := range names {
		fields[i] = `,"node":` + name + `,"index":` + strconv.Itoa(i)
	}
	answer := func(key string) error {
		owners, err := l.holders(key)
		switch {
		case err != nil:
		case !a.json:
			a.printKey(key)
			for _, owner := range owners {
				a.print("\t")
				a.print(labels[owner])
			}
			a.print("\n")
		case l.replicas == 1:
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
