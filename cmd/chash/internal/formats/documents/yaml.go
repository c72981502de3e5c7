package documents

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

// The library holds a whole document in memory, at up to a kilobyte a value.
const mostYAMLMarks = 500_000

// countMarks counts the characters that may start a value, since the library cannot be told to stop.
func countMarks(text string) (count int) {
	for _, mark := range []string{",", "[", "{", "?", ": ", ":\t", ":\n", `":`, "':", "- ", "-\t", "-\n", "\u0085", "\u2028", "\u2029"} {
		count += strings.Count(text, mark)
	}
	return count
}

func parseYAML(source nodelist.Source, text string) (documents []value, err error) {
	if countMarks(text) > mostYAMLMarks {
		return nil, source.Errorf(0, "the file is over the limit of 500,000 values for YAML; give it as JSON")
	}
	loader, err := yaml.NewLoader(strings.NewReader(text))
	for sizes := (yamlSizes{anchors: map[*yaml.Node]int{}}); err == nil; {
		var document yaml.Node
		if err = loader.Load(&document); err != nil || len(document.Content) == 0 {
			continue
		}
		if sizes.measure(&document); sizes.repeated > nodelist.MaxSize {
			return nil, source.Errorf(sizes.line, "with its aliases written out, the file is over the limit of %d MiB for a list of nodes", nodelist.MaxSize>>20)
		}
		if root := yamlValue(document.Content[0]); root.kind != null {
			documents = append(documents, root)
		}
	}
	if fault := (*yaml.LoadError)(nil); errors.As(err, &fault) {
		return nil, source.Errorf(min(fault.Mark.Line, strings.Count(text, "\n")), "invalid YAML: %.200s", fault.Message)
	} else if !errors.Is(err, io.EOF) {
		return nil, source.Errorf(0, "invalid YAML: %w", err)
	}
	return documents, nil
}

// yamlSizes finds how much text aliases stand for, without writing them out.
type yamlSizes struct {
	anchors  map[*yaml.Node]int
	repeated int
	line     int // of the last alias that was counted
}

func (s *yamlSizes) measure(node *yaml.Node) int {
	const perValue = 16
	if s.repeated > nodelist.MaxSize {
		return 0
	}
	if node.Kind == yaml.AliasNode {
		size, isClosed := s.anchors[node.Alias]
		if !isClosed { // it is inside its own anchor, and so has no end
			size = nodelist.MaxSize + 1
		}
		s.repeated, s.line = s.repeated+size, node.Line
		return size
	}
	size := perValue + len(node.Value)
	for _, child := range node.Content {
		size += s.measure(child)
	}
	if node.Anchor != "" {
		s.anchors[node] = size
	}
	return size
}

func yamlValue(node *yaml.Node) value {
	v := value{line: node.Line}
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	switch tag := node.ShortTag(); {
	case node.Kind == yaml.SequenceNode:
		v.kind, v.members = sequence, func(yield func(key, member value) bool) {
			for _, item := range node.Content {
				if !yield(value{}, yamlValue(item)) {
					return
				}
			}
		}
	case node.Kind == yaml.MappingNode:
		v.kind, v.members = mapping, func(yield func(key, member value) bool) { yamlFields(node, nil, yield) }
	case tag == "!!null" || !strings.HasPrefix(tag, "!!") || tag == "!!binary": // such a tag makes the text stand for something else
	case node.Style&yaml.LiteralStyle != 0:
		v.kind, v.text = block, node.Value
	case node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		v.kind, v.text = quoted, node.Value
	default:
		v.kind, v.text = bare, node.Value
	}
	return v
}

// yamlFields yields a mapping's own fields, and then those that << merges in and that it lacks.
func yamlFields(node *yaml.Node, seen map[string]bool, yield func(key, member value) bool) bool {
	var merged []*yaml.Node
	var keys []string
	for pair := range slices.Chunk(node.Content, 2) {
		key := yamlValue(pair[0])
		switch isMerge := pair[0].ShortTag() == "!!merge"; {
		case isMerge && pair[1].Kind == yaml.SequenceNode:
			merged = append(merged, pair[1].Content...)
		case isMerge:
			merged = append(merged, pair[1])
		case !seen[key.text] && !yield(key, yamlValue(pair[1])):
			return false
		default:
			keys = append(keys, key.text)
		}
	}
	if seen == nil && merged == nil {
		return true
	} else if seen == nil {
		seen = map[string]bool{}
	}
	for _, key := range keys {
		seen[key] = true
	}
	for _, source := range merged {
		if source = cmp.Or(source.Alias, source); source.Kind == yaml.MappingNode && !yamlFields(source, seen, yield) {
			return false
		}
	}
	return true
}
