package ring

// The zero Ring, Snapshot and Table stand for these: the default ring, with no nodes.
var (
	emptyTable, _ = NewTable(Options{}, nil) // the default options are valid
	emptySnapshot = emptyTable.snapshot(nil)
)

func (t *Table) orEmpty() *Table {
	if t.points == nil {
		return emptyTable
	}
	return t
}

func (s *Snapshot) orEmpty() *Snapshot {
	if s == nil || s.points == nil {
		return emptySnapshot
	}
	return s
}
