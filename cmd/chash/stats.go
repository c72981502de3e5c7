package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

func (a *app) statsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats NODES",
		Short: "Show each node's share of the keys against its weight",
		Args:  takes(1, 1),
	}
	keys := cmd.Flags().String("keys", "", "count the keys of this `file`, one a line")
	down := downFlag(cmd)
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		s, err := a.loadRing(args[0], nil, *down)
		if err != nil {
			return err
		}
		report, err := a.measureBalance(s, *keys)
		if err != nil {
			return err
		}
		if a.json {
			return a.printJSON(report)
		}
		a.printBalance(report, display.Labels(s.Names))
		return nil
	}
	return cmd
}

type nodeBalance struct {
	Name   string  `json:"name"`
	Weight int     `json:"weight"`
	Down   bool    `json:"down"`
	Points int     `json:"points"`
	Keys   *int    `json:"keys,omitempty"`
	Share  float64 `json:"share"`
	Fair   float64 `json:"fair_share"`
}

type balance struct {
	Options     string        `json:"options"`
	Fingerprint string        `json:"fingerprint"`
	Keys        int           `json:"keys,omitempty"`
	PeakToMean  float64       `json:"peak_to_mean"`
	Spread      float64       `json:"spread"`
	Points      int           `json:"points"`
	Bytes       int           `json:"memory_bytes"`
	GetNothing  []string      `json:"get_nothing"`
	Nodes       []nodeBalance `json:"nodes"`
}

func (a *app) measureBalance(s *nodelist.Ring, keyFile string) (report balance, err error) {
	var shares []float64
	counts := make([]int, len(s.Names))
	if keyFile == "" {
		shares = s.Shares()
	} else {
		report.Keys, err = a.eachKey(keyFile, false, func(key string) error {
			owner, err := s.Index(key)
			counts[owner]++
			return err
		})
		if err != nil {
			return report, err
		}
		for _, count := range counts {
			shares = append(shares, float64(count)/float64(report.Keys))
		}
	}
	stats := s.StatsOf(shares)
	report = balance{s.Options().String(), stats.Fingerprint.String(), report.Keys, stats.PeakToMean, stats.Spread, stats.Points, stats.Bytes, []string{}, nil}
	for i, node := range stats.Nodes {
		report.Nodes = append(report.Nodes, nodeBalance{s.Names[i], node.Weight, node.Down, node.Points, nil, node.Share, node.Fair})
		if keyFile != "" {
			report.Nodes[i].Keys = &counts[i]
		}
		if node.Share == 0 {
			report.GetNothing = append(report.GetNothing, s.Names[i])
		}
	}
	return report, nil
}

func (a *app) printBalance(report balance, labels []string) {
	var largest float64
	for _, node := range report.Nodes {
		largest = max(largest, node.Share)
	}
	rows := [][]string{{"node", "weight", "points", "share", "fair", "ratio"}}
	basis := "exact, from the table"
	if report.Keys > 0 {
		rows[0][2], basis = "keys", "counted from "+display.Count(report.Keys, "key")
	}
	var starved []string
	for i, node := range report.Nodes {
		amount, ratio, colour := node.Points, "-", cyan
		if node.Keys != nil {
			amount = *node.Keys
		}
		if node.Down {
			ratio = "down"
		} else if node.Fair > 0 {
			ratio = fmt.Sprintf("%.3f", node.Share/node.Fair)
		}
		if node.Share > 1.25*node.Fair {
			colour = red
		}
		if node.Share == 0 {
			starved = append(starved, labels[i])
		}
		rows = append(rows, []string{
			labels[i], strconv.Itoa(node.Weight), strconv.Itoa(amount), display.Percent(node.Share),
			display.Percent(node.Fair), ratio, a.terminals.paint(colour, bar(node.Share/largest)),
		})
	}
	if starved == nil {
		starved = []string{"none"}
	}
	a.print(table("lrrrrrl", rows) + "\n" + table("ll", [][]string{
		{"shares", basis},
		{"peak-to-mean", fmt.Sprintf("%.3f", report.PeakToMean)},
		{"spread", display.Percent(report.Spread)},
		{"get nothing", strings.Join(starved, ", ")},
		{"memory", display.Count(report.Bytes, "byte")},
		{"options", display.Safe(report.Options)},
		{"fingerprint", report.Fingerprint},
	}))
}
