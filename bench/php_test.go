package bench

import (
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

const phpTable = "PHP, ns a key"

func init() {
	aim(target{phpTable, "100", "`Memcached::getServerByKey`", "`getMany` of 100", 3, false})
}

func BenchmarkPHP(b *testing.B) {
	for _, w := range workloads() {
		tableOf(phpTable).addLines(b, w.column, hosts.Use(b, append([]string{"php", "hosts/lookups.php"}, w.arguments(b)...)...))
	}
}
