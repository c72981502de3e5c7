package ring_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/chash/chash/ring"
)

func TestTheZeroRingIsAnEmptyDefaultRing(t *testing.T) {
	var r, other ring.Ring
	_, err := r.Get("k")
	wantError(t, err, ring.ErrEmpty)
	check(r.Add("a:80", 1))
	check(r.Add("b:80", 2))
	if got := r.Snapshot().Fingerprint().String(); got != "8f5a771f14e66ac2" || must(r.Get("user:42")) != "a:80" {
		t.Errorf("it became the ring %s", got)
	}
	_, err = other.Acquire("k", 2)
	wantError(t, err, ring.ErrEmpty)
}

// callEveryMethod passes zero values, and returns each method's results, with sequences run out.
func callEveryMethod(receiver any) map[string][]any {
	results := map[string][]any{}
	for method, bound := range reflect.ValueOf(receiver).Methods() {
		var arguments []reflect.Value
		for in := range bound.Type().Ins() {
			arguments = append(arguments, reflect.Zero(in))
		}
		call := bound.Call
		if bound.Type().IsVariadic() {
			call = bound.CallSlice
		}
		for _, value := range call(arguments) {
			result := value.Interface()
			if value.Kind() == reflect.Func && !value.IsNil() {
				count := 0
				value.Call([]reflect.Value{reflect.MakeFunc(value.Type().In(0), func([]reflect.Value) []reflect.Value {
					count++
					return []reflect.Value{reflect.ValueOf(true)}
				})})
				result = count
			} else if value.Kind() == reflect.Pointer {
				result = value.IsNil()
			}
			results[method.Name] = append(results[method.Name], result)
		}
	}
	return results
}

func TestZeroValuesAnswerAsEmptyOnesDo(t *testing.T) {
	for zero, made := range map[any]any{
		&ring.Ring{}:     must(ring.New(ring.Options{})),
		&ring.Snapshot{}: must(ring.New(ring.Options{})).Snapshot(),
		&ring.Table{}:    must(ring.NewTable(ring.Options{}, nil)),
	} {
		got := callEveryMethod(zero)
		for method, want := range callEveryMethod(made) {
			if !reflect.DeepEqual(got[method], want) {
				t.Errorf("%T.%s gives %v, want %v", zero, method, got[method], want)
			}
		}
	}
	if got := must(must(new(ring.Table).Add(ring.Node{Name: "a", Weight: 1})).Snapshot(nil).Get("k")); got != "a" {
		t.Errorf("the only node is %q", got)
	}
	_, err := ring.Compare(&ring.Snapshot{}, &ring.Snapshot{})
	wantError(t, err, ring.ErrEmpty)
	_, err = ring.OpenTable(nil, nil)
	wantError(t, err, ring.ErrInvalid, "empty")
}

func TestTheZeroChangeSaysToCallCompare(t *testing.T) {
	var change ring.Change
	results := callEveryMethod(&change)
	wantError(t, results["Exact"][1].(error), ring.ErrInvalid, "Compare")
	if _, _, moved := change.Key("k"); moved || change.Origin(0) != -1 || change.Sample(slices.Values([]string{"k"})).Moved != 0 {
		t.Error("it moves keys")
	}
}
