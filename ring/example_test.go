package ring_test

import (
	"fmt"
	"log"

	"github.com/chash/chash/ring"
)

func Example() {
	r, err := ring.New(ring.Options{}, ring.Node{Name: "a:80", Weight: 1}, ring.Node{Name: "b:80", Weight: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Get("user:42"))
	fmt.Println(r.GetN("user:42", 2))
	// Output:
	// a:80 <nil>
	// [a:80 b:80] <nil>
}

func ExampleRing_SetDown() {
	r, err := ring.New(ring.Options{Layout: "nginx"}, ring.Nodes("10.0.0.1:80", "10.0.0.2:80")...)
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range []string{"10.0.0.1:80", "10.0.0.2:80"} {
		if err := r.SetDown(name, true); err != nil {
			log.Fatal(err)
		}
		fmt.Println(r.Get("user:42"))
	}
	// Output:
	// 10.0.0.2:80 <nil>
	//  every node is down
}

func ExampleCompare() {
	r, err := ring.New(ring.Options{Layout: "slots"}, ring.Nodes("a", "b", "c")...)
	if err != nil {
		log.Fatal(err)
	}
	before := r.Snapshot()
	if err := r.Add("d", 1); err != nil {
		log.Fatal(err)
	}
	change, err := ring.Compare(before, r.Snapshot())
	if err != nil {
		log.Fatal(err)
	}
	movement, err := change.Exact()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f%% of the keys move\n", 100*movement.Moved)
	// Output: 25% of the keys move
}
