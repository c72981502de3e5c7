package ring

func (r *Ring) Block() []byte { return r.Snapshot().table.Block() }

func (r *Ring) NamesWithLoads() int { return len(r.loads.byName) }
