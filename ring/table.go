package ring

import (
	"slices"
	"sync"

	"github.com/chash/chash/internal/fault"
	"github.com/chash/chash/internal/layout"
	"github.com/chash/chash/internal/table"
)

// Table is the immutable placement of one list of nodes. It is for libchash.so, which manages memory
// itself; a Go program wants a [Ring]. An edit returns a new table, or the same one if it changes
// nothing. The zero Table is empty, with the default options.
type Table struct {
	points  *table.Table
	rule    *layout.Rule
	memory  Memory
	nodes   []layout.Node
	origins []int32

	indexNames sync.Once
	byName     map[string]int32
}

// Memory supplies tables, and the buffers that build them. libchash.so supplies C memory, where
// running out is an error rather than the end of the process.
type Memory interface {
	// Alloc returns size zeroed bytes at a multiple of 8, or nil if there is no room. Lookups are
	// fastest at a multiple of 64.
	Alloc(size int) []byte
	// Free takes back what Alloc returned.
	Free(block []byte)
}

// NewTable returns a table with no nodes. It and the tables edited from it live in memory, or in
// Go's own if that is nil.
func NewTable(options Options, memory Memory) (*Table, error) {
	rule, err := layout.Options(options).Resolve()
	if err != nil {
		return nil, err
	}
	return (&Table{rule: rule, memory: memory}).rebuild(nil, nil)
}

// OpenTable views, without a copy, a block that [Table.Block] returned in this release.
func OpenTable(block []byte, memory Memory) (*Table, error) {
	if len(block) == 0 {
		return nil, fault.Invalid("the block is empty")
	}
	rule, err := layout.Parse(table.Options(block))
	if err != nil {
		return nil, err
	}
	t := &Table{points: table.Open(block, rule.Hash), rule: rule, memory: memory}
	t.nodes = make([]layout.Node, t.points.Len())
	for i := range t.nodes {
		t.nodes[i].Name, t.nodes[i].Weight = t.points.Member(i)
	}
	return t, nil
}

// Block returns the table's memory. It is not a format for storage.
func (t *Table) Block() []byte { return t.orEmpty().points.Block() }

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.nodes) }

// Origins gives, for each node, its place in the table that this one was edited from, or -1.
func (t *Table) Origins() []int32 { return t.origins }

// Add appends a node to the list, or sets the weight of a member.
func (t *Table) Add(node Node) (*Table, error) {
	t = t.orEmpty()
	nodes, origins := append(make([]layout.Node, 0, len(t.nodes)+1), t.nodes...), places(len(t.nodes))
	index := slices.IndexFunc(nodes, func(n layout.Node) bool { return n.Name == node.Name })
	if index < 0 || node.Name == "" {
		index, nodes, origins = len(nodes), append(nodes, layout.Node{}), append(origins, -1)
	}
	nodes[index] = layout.Node(node)
	if err := CheckCount(uint64(len(nodes))); err != nil {
		return nil, err
	}
	if err := t.rule.Layout.CheckNode(nodes[index]); err != nil {
		return nil, &NodeError{index, node.Name, err}
	}
	return t.rebuild(nodes, origins)
}

// Remove takes out the node at a place in the list.
func (t *Table) Remove(index int) (*Table, error) {
	if err := t.checkIndex(index); err != nil {
		return nil, err
	}
	return t.rebuild(slices.Concat(t.nodes[:index], t.nodes[index+1:]), slices.Delete(places(len(t.nodes)), index, index+1))
}

// Set replaces the whole list.
func (t *Table) Set(nodes []Node) (*Table, error) {
	t = t.orEmpty()
	list := make([]layout.Node, len(nodes))
	for i, node := range nodes {
		list[i] = layout.Node(node)
	}
	if err := t.rule.Layout.CheckList(list); err != nil {
		return nil, naming(list, err)
	}
	return t.rebuild(list, t.match(list))
}

// rebuild has the layout plan a checked list, and builds the plan. origins gives each node's place
// in t, or -1.
func (t *Table) rebuild(nodes []layout.Node, origins []int32) (*Table, error) {
	if t.points != nil && slices.Equal(nodes, t.nodes) {
		return t, nil
	}
	plan, err := t.rule.Plan(nodes)
	if err != nil {
		return nil, naming(nodes, err)
	}
	options := t.rule.Options
	rule := table.Rule{Hash: t.rule.Hash, Tag: options.HashTag, Shape: table.Shape(t.rule.Layout.Shape), Options: options.String()}
	points, err := table.Build(rule, plan, t.points, origins, t.memory)
	if err != nil {
		return nil, err
	}
	return &Table{points: points, rule: t.rule, memory: t.memory, nodes: nodes, origins: origins}, nil
}

// match gives each node's place in t, or -1. Unnamed shards pair off in order.
func (t *Table) match(nodes []layout.Node) []int32 {
	origins := make([]int32, len(nodes))
	unnamed := 0
	for i, node := range nodes {
		origins[i] = -1
		if node.Name != "" {
			if origin, found := t.names()[node.Name]; found {
				origins[i] = origin
			}
			continue
		}
		for unnamed < len(t.nodes) && t.nodes[unnamed].Name != "" {
			unnamed++
		}
		if unnamed < len(t.nodes) {
			origins[i] = int32(unnamed)
			unnamed++
		}
	}
	return origins
}

func (t *Table) names() map[string]int32 {
	t.indexNames.Do(func() {
		t.byName = make(map[string]int32, len(t.nodes))
		for i, node := range t.nodes {
			t.byName[node.Name] = int32(i)
		}
		delete(t.byName, "")
	})
	return t.byName
}

func (t *Table) indexOf(name string) (int, error) {
	index, found := t.names()[name]
	if !found {
		return 0, fault.New(ErrNotMember, "node %s is not in the ring", fault.Quote(name))
	}
	return int(index), nil
}

func (t *Table) checkIndex(index int) error {
	if index < 0 || index >= len(t.nodes) {
		return fault.New(ErrNotMember, "no node has index %d in a list of %d", index, len(t.nodes))
	}
	return nil
}

func places(count int) []int32 {
	list := make([]int32, count, count+1)
	for i := range list {
		list[i] = int32(i)
	}
	return list
}
