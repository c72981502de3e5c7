//go:build !amd64 || purego

package table

type recipes struct{}

func recipesFor(*Table) recipes { return recipes{} }

// Guess leaves every key to Owner, on this CPU.
func (*Table) Guess(string) uint32 { return dropped }
