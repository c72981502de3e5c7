package ring

import (
	"slices"
	"sync"
)

// Table is the immutable placement of one list of nodes. Most programs want a [Ring]; a Table is
// for a host that manages memory itself, as libchash.so does. An edit returns a new table, or the
// same one if it changes nothing.
type Table struct {
	arrays
	options Options
	layout  *layout
	memory  Memory
	nodes   []Node
	origins []int32

	indexNames sync.Once
	byName     map[string]int32
}

// NewTable returns a table with no nodes. It and the tables edited from it live in memory.
func NewTable(options Options, memory Memory) (*Table, error) {
	options, layout, err := options.resolve()
	if err != nil {
		return nil, err
	}
	blank := &Table{options: options, layout: layout, memory: memory}
	blank.hash = layout.hash
	if options.Hash == "murmur3" {
		blank.hash = hashMurmur3
	}
	return blank.rebuild(nil, nil)
}

// OpenTable views, without a copy, a block that [Table.Block] returned in this process.
func OpenTable(block []byte, memory Memory) (*Table, error) {
	t := &Table{arrays: viewArrays(arrayAt[header](block, 0, 1)[0], block), memory: memory}
	var err error
	if t.options, err = ParseOptions(string(block[t.optionsAt:t.namesAt])); err != nil {
		return nil, err
	}
	t.nodes = make([]Node, len(t.members))
	for i, m := range t.members {
		t.nodes[i] = Node{asString(block[m.nameAt:][:m.nameLength]), int(m.weight)}
	}
	t.layout, err = findLayout(t.options.Layout)
	return t, err
}

// Block returns the table's memory. It is not a format for storage.
func (t *Table) Block() []byte { return t.block }

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.nodes) }

// Origins gives, for each node, its place in the table that this one was edited from, or -1.
func (t *Table) Origins() []int32 { return t.origins }

// Add appends a node to the list, or sets the weight of a member.
func (t *Table) Add(node Node) (*Table, error) {
	nodes, origins := append(make([]Node, 0, len(t.nodes)+1), t.nodes...), places(len(t.nodes))
	index := slices.IndexFunc(nodes, func(n Node) bool { return n.Name == node.Name })
	if index < 0 || node.Name == "" {
		index, nodes, origins = len(nodes), append(nodes, node), append(origins, -1)
	}
	nodes[index] = node
	if err := CheckCount(uint64(len(nodes))); err != nil {
		return nil, err
	}
	if err := t.layout.checkNode(node); err != nil {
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
	if err := t.layout.checkList(nodes); err != nil {
		return nil, err
	}
	return t.rebuild(slices.Clone(nodes), t.match(nodes))
}

// match gives each node's place in t, or -1. Unnamed shards pair off in order.
func (t *Table) match(nodes []Node) []int32 {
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
		return 0, failf(ErrNotMember, "node %s is not in the ring", quote(name))
	}
	return int(index), nil
}

func (t *Table) checkIndex(index int) error {
	if index < 0 || index >= len(t.nodes) {
		return failf(ErrNotMember, "no node has index %d in a list of %d", index, len(t.nodes))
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
