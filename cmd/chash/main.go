// Command chash shows where keys go, how even a ring is, and what a change will move.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash"
	"github.com/chash/chash/cmd/chash/internal/display"
)

const (
	exitCheckFailed = 1
	exitError       = 2
)

// checkFailed is a "no" from a command that worked: too many keys move, or no layout matches.
type checkFailed struct{ error }

// app is one run of the command.
type app struct {
	stdin      io.Reader
	stdinTaken bool
	stdout     *bufio.Writer // it keeps the first error, which the final flush reports
	stderr     io.Writer
	terminals  terminals
	progress   *progress

	ringFlags
	json, raw bool
	field     int // of each line, from 1, that holds the key; 0 for the whole line
}

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr, findTerminals(os.Stdout, os.Stderr)))
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer, terminals terminals) int {
	a := &app{stdin: stdin, terminals: terminals, progress: newProgress(stderr, terminals)}
	defer a.progress.stop()
	a.stdout = bufio.NewWriterSize(a.progress.sharing(stdout, terminals.stdout), 64<<10)
	a.stderr = a.progress.sharing(stderr, terminals.stderr)
	root := &cobra.Command{
		Use:   "chash",
		Short: "See where keys go, how even a ring is, and what a change will move",
		Long: "See where keys go, how even a ring is, and what a change will move.\n\n" +
			"A list of nodes is a file with a name and an optional weight on each line, CSV, JSON or YAML;\n" +
			"an nginx config, haproxy.cfg or nutcracker.yml; or Kubernetes Endpoints or EndpointSlices.\n" +
			"A file named - is standard input. Any file may be compressed with gzip or bzip2.\n" +
			"The exit status is 1 when a check fails, and 2 on an error.",
		Version:       chash.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	a.registerRingFlags(root.PersistentFlags())
	root.AddCommand(a.locateCommand(), a.statsCommand(), a.diffCommand(), a.plotCommand(), a.detectCommand(), a.layoutsCommand())
	addExamples(root)
	a.addCompletions(root)
	root.SetArgs(args)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)

	err := root.Execute()
	if flushErr := a.stdout.Flush(); flushErr != nil {
		err = fmt.Errorf("cannot write the output: %w", flushErr)
	}
	if err == nil {
		return 0
	}
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); line != "" {
			a.notice(line)
		}
	}
	if errors.As(err, new(checkFailed)) {
		return exitCheckFailed
	}
	return exitError
}

func (a *app) notice(text string) {
	_, _ = fmt.Fprintln(a.stderr, "chash:", display.Safe(text)) // there is nowhere left to complain
}

// takes checks the number of arguments, and shows the usage when it is wrong.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}

func (a *app) jsonFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON")
}

func (a *app) rawFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.raw, "raw", false, "take keys as the bytes between line feeds, in no encoding")
}
