package ring

func (r *Ring) Block() []byte { return r.Snapshot().table.Block() }
