package formats_test

import (
	"strings"
	"testing"

	"github.com/chash/chash/ring"
)

var plainExamples = []example{
	// Ports where a weight goes.
	{text: "10.0.0.1,6379\n10.0.0.2,6379", nodes: "10.0.0.1=6379 10.0.0.2=6379", says: `f:1: 6379 is taken as the weight of "10.0.0.1", though it looks like a port`},
	{text: "cache 11211", nodes: "cache=11211", says: "looks like a port"},
	{text: "[::1]\t443", nodes: "[::1]=443", says: "looks like a port"},
	{text: "Host\na.example;80", nodes: "a.example=80", says: "looks like a port"},
	{text: "10.0.0.1,6379,2", says: "6379 looks like a port"},
	{text: "10.0.0.1:80,6379\na 80\nb weight=6379", nodes: "10.0.0.1:80=6379 a=80 b=6379"},
	{text: "host,weight\n10.0.0.1,6379", nodes: "10.0.0.1=6379"},

	// Headings and comments.
	{text: "IP\n10.0.0.1", nodes: "10.0.0.1=1", says: `"IP" is taken as a header`},
	{text: "FQDN\na.example 2", nodes: "a.example=2", says: "taken as a header"},
	{text: "#TYPE System.Object\n\"ComputerName\"\n\"a\"", nodes: "a=1", says: "taken as a header"},
	{text: "IP Address\n----------\n10.0.0.1", nodes: "10.0.0.1=1", says: "taken as a header"},
	{text: "Server Name  Weight\n-----------  ------\na  2", nodes: "a=2"},
	{text: "servers:\n  a 2\n  b", nodes: "a=2 b=1", says: `"servers:" is taken as a title`},
	{text: "Production caches:\na\nb", nodes: "a=1 b=1", says: "taken as a title"},
	{text: "Rechner\n10.0.0.1\n10.0.0.2", nodes: "Rechner=1 10.0.0.1=1 10.0.0.2=1", says: "may be a heading"},
	{text: "localhost\n10.0.0.1", nodes: "localhost=1 10.0.0.1=1"},
	{text: "a\nwest:\nb", nodes: "a=1 west:=1 b=1", says: `f:2: "west:" is hashed as a node's name just as it is, though it looks like a heading`},
	{text: "// the caches\na1 // one\nhttp://b 2\n//", nodes: "a1=1 http://b=2"},
	{text: "a\n//b\n'//c'", nodes: "a=1 //c=1", says: "f:2: a line that starts with // is taken as a comment"},
	{text: "a\n--b", nodes: "a=1 --b=1", says: "starts like a comment"},
	{text: "# caf\xe9\na", nodes: "a=1"},
	{text: "a\ncaf\xe9", says: "f:2: the line is not UTF-8"},
	{text: "a\xa02", says: "f:1: the line is not UTF-8"},
	{text: "${HOST}:80", nodes: "${HOST}:80=1", says: "placeholder"},

	// A list on one line.
	{text: "a:1,b:2,c:3", nodes: "a:1=1 b:2=1 c:3=1", says: "read as 3 nodes"},
	{text: "# two\n10.0.0.1; 10.0.0.2;\n", nodes: "10.0.0.1=1 10.0.0.2=1", says: "read as 2 nodes"},
	{text: "a:80 b:80", nodes: "a:80=1 b:80=1", says: "read as 2 nodes"},
	{text: `"a", "b c"`, nodes: "a=1 b c=1", says: "read as 2 nodes"},
	{text: "NODES=a:1,b:2", nodes: "NODES=a:1=1 b:2=1", says: "looks like a setting"},
	{text: "10.0.0.1,east", says: "name the columns in a header"},
	{text: "a,east\nb,west", says: "name the columns in a header"},

	// Titles and more columns.
	{text: "Caches\nname,weight\na,1", nodes: "a=1", says: `f:1: "Caches" is above the header`},
	{text: "Cache servers 2026,,\nExported,2026-01-02,\n,,\nRack,Host,Weight\neast,a,2\nwest,b,", nodes: "a=2 b=1", says: `the column "Rack" is left out`},
	{text: "Servers\nhost;role\na;backend\nhost;role\nb;server", nodes: "a=1 b=1", says: "taken as a title"},
	{text: "Our cache servers\n\"\"\nHost\na", nodes: "a=1", says: "taken as a title"},
	{text: "host,notes,weight\na,rack #3; see //wiki,2\nb,#4,3\nc # no notes, yet\nd,,4 # four", nodes: "a=2 b=3 c=1 d=4", says: "left out"},
	{text: "name,rack,weight\na #1\nb,east # old, slow\nnode, #2", nodes: "a=1 b=1 node=1", says: "left out"},
	{text: "a1 weight=3\nnode", nodes: "a1=3 node=1", says: "looks like a heading"},
	{text: "/a.sock: 2\n/b.sock:", nodes: "/a.sock:=2 /b.sock:=1", says: "ends in a colon"},
	{text: "a,#N/A", says: `"#N/A", which is not a number`},
	{text: "cache,weight\na,2", nodes: "a=2"},
	{text: "hostname,ipv4 address,weight\na,10.0.0.1,2", says: "several columns may hold the names: hostname, ipv4 address"},
	{text: "hostname,IP,weight\na,10.0.0.1,2", choice: "ip", nodes: "10.0.0.1=2", says: `"hostname" is left out`},
	{text: "host,wieght\na,2", says: `column "wieght"`},
	{text: "host,weight\na,heavy", says: "not a whole number of 0 or more"},
	{text: "Server list\na 2", says: "start a title with #"},
	{text: "node1\nname,weight\nb,2", says: "f:2: this header is not the first row"},

	// What kubectl prints.
	{text: pods, nodes: "cache-0=1 cache-1=1", says: "left out"},
	{text: pods, choice: "ip", nodes: "10.1.0.4=1 10.1.0.5=1", says: "left out"},
	{text: pods + "cache-2   0/1   Pending   0   1s   <none>   <none>   <none>", choice: "ip", says: "f:4: the line has <none>"},
	{text: pods + "cache-2   0/1   Pending", says: "-o yaml"},
	{text: "NAME    ENDPOINTS                   AGE\ncache   10.1.0.4:80,10.1.0.5:80   5d", says: "-o yaml"},
	{text: "NAME    PORTS      ROLE\ncache   80,443   web", says: "the header has spaces between columns"},
}

const pods = `NAME      READY   STATUS    RESTARTS     AGE   IP         NODE     NOMINATED NODE
cache-0   1/1     Running   2 (3h ago)   5d    10.1.0.4   node-a   <none>
cache-1   1/1     Running   0            5d    10.1.0.5   node-b   <none>
`

func TestANamedFormatIsNotGuessedAt(t *testing.T) {
	check(t, []example{
		{format: "plain", text: "server\ncache\nweb", nodes: "server=1 cache=1 web=1"},
		{format: "plain", text: "# caches\nwest:\n'a b',2\n10.0.0.1 6379\nx:1:1 alias", nodes: "west:=1 a b=2 10.0.0.1=6379 x:1:1 alias=1"},
		{format: "plain", text: "a:1,b:2,c:3", says: "f:1: the line has 3 fields"},
		{format: "plain", text: "name,weight\na,1", says: `f:1: the weight of "name"`},
		{format: "csv", text: "notes,name,weight\n\"two\nlines\",#a,2\n,,\n, rack 1", nodes: "#a=2 rack 1=1", says: `"notes" is left out`},
		{format: "csv", text: "sep=;\nHost;Weight\na,b;2", nodes: "a,b=2"},
		{format: "csv", text: "zone\tname\n\ta", nodes: "a=1"},
		{format: "csv", text: "Rechner\na", choice: "rechner", nodes: "a=1"},
		{format: "csv", text: "name\n\"a\u00a0b\"", nodes: "a\u00a0b=1"},
		{format: "csv", text: "name\na\u00a0b", says: "U+00A0"},
		{format: "csv", text: "weight\n1", choice: "weight", says: "no column of names"},
		{format: "csv", text: "a,1\nb,2", says: "--format plain"},
		{format: "csv", text: "name\na\n\"b", says: "f:3: invalid CSV"},
		{format: "json", text: "[a, b]", says: "invalid JSON"},
		{format: "yaml", text: `["a", b]`, nodes: "a=1 b=1"},
		{format: "nginx", text: "a\nb", says: "semicolon"},
		{format: "haproxy", text: "a\nb", says: "no backend"},
		{format: "twemproxy", text: "- a", says: "no pool"},
		{format: "kubernetes", text: ready, nodes: "10.0.0.1:80=1 10.0.0.2:80=1"},
		{format: "xml", text: "a", says: "the formats are csv, haproxy, json, kubernetes, nginx, plain, twemproxy, yaml"},
	})
}

func TestPlainLists(t *testing.T) { check(t, plainExamples) }

const noForm = "none of the forms that are read"

var strangers = []example{
	{text: "<?xml version=\"1.0\"?>\n<servers/>", says: noForm},
	{text: "<html>\n<body>", says: noForm},
	{text: "[webservers]\na\nb", says: noForm},
	{text: "title = \"caches\"\nport = 80", says: noForm},
	{text: "Dear reader, this is a letter.\nYours", says: noForm},
	{text: "PK\x03\x04\x14\x00\x06\x00", says: noForm},
	{text: "vcl 4.1;\nbackend default {\n  .host = \"a\";\n}", says: noForm},
	{text: "version: '3'\nservices:\n  web:\n    image: nginx", says: noForm},
	{text: "services:\n  web:\n    image: nginx", says: noForm},
	{text: `{"name": "app", "version": "1.0.0"}`, says: noForm},
	{text: "apiVersion: v1\nkind: Service", says: "of kind Service"},
	{text: "server a 10.0.0.1:80 check", says: "put backend NAME above"},
	{text: "{% for host in hosts %}\n{{ host }}", says: "part of a template"},
}

func TestOtherFilesAreToldWhichFormsAreRead(t *testing.T) {
	check(t, strangers)
	for _, e := range strangers {
		if _, err := read(strings.NewReader(e.text), ""); strings.Contains(err.Error(), "fractions") {
			t.Errorf("%q: %v", e.text, err)
		}
	}
}

func TestWeightsAfterPortsAreReadWhereTheSystemSpellsThemSo(t *testing.T) {
	for _, c := range []struct {
		text, layout, name string
		want               ring.Node
		doubt              string
	}{
		{"10.0.0.1:11211:2", "ketama", "10.0.0.1:11211", ring.Node{Name: "10.0.0.1:11211", Weight: 2}, ""},
		{"- a:1:2", "libmemcached", "a:1", ring.Node{Name: "a:1", Weight: 2}, ""},
		{"a:1:2 east", "twemproxy", "east", ring.Node{Name: "east", Weight: 2}, ""},
		{"/a.sock:2", "twemproxy", "/a.sock", ring.Node{Name: "/a.sock:", Weight: 2}, ""},
		{"/a.sock:2", "dalli", "/a.sock", ring.Node{Name: "/a.sock", Weight: 2}, ""},
		{"'[::1]:11211:2'", "dalli", "[::1]:11211", ring.Node{Name: "::1:11211", Weight: 2}, ""},
		{"/a.sock:0", "ketama", "/a.sock:0", ring.Node{Name: "/a.sock:0", Weight: 1}, ""},
		{"::1:11212", "ketama", "::1:11212", ring.Node{Name: "::1:11212", Weight: 1}, ""},
		{"a:1:2 3", "ketama", "a:1:2", ring.Node{Name: "a:1:2", Weight: 3}, ""},
		{"a:1:2", "ring", "a:1:2", ring.Node{Name: "a:1:2", Weight: 1}, "f:1: \"a:1:2\" is hashed as a node's name just as it is, since only the layouts ketama"},
		{"a:1:2 east", "ketama", "a:1:2 east", ring.Node{Name: "a:1:2 east", Weight: 1}, "only layout twemproxy"},
		{"a=2", "ring", "a=2", ring.Node{Name: "a=2", Weight: 1}, "a weight goes after a space"},
		{"a=2", "haproxy", "a=2", ring.Node{Name: "a=2", Weight: 1}, ""},
	} {
		list, err := read(strings.NewReader(c.text), "")
		if err != nil {
			t.Fatal(err)
		}
		r, err := list.Build(ring.Options{Layout: c.layout})
		if err != nil || r.Names[0] != c.name || r.Nodes()[0] != c.want || !strings.Contains(r.Doubt, c.doubt) || (r.Doubt == "") != (c.doubt == "") {
			t.Errorf("%q in %s: got %+v, %v", c.text, c.layout, r, err)
		}
	}
}
