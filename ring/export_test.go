package ring

func (r *Ring) Block() []byte { return r.Snapshot().table.block }

func (s *Snapshot) Position(key string) uint64 { return s.table.keyPosition(key) }
