package nodelist

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
)

// A subset is some addresses that share their ports: an EndpointSlice, or a part of an Endpoints.
type subset struct {
	value
	isSlice bool
	port    string // the number of the chosen port, or "" if the service has none
}

// servicePorts gathers a file's subsets by service and port, since one service has many slices.
type servicePorts struct {
	*List
	labels  []label
	subsets [][]subset
	places  map[string]int
	others  []string // kinds of object that hold no addresses
}

func isKubernetes(document value) bool {
	for _, item := range document.items() {
		return item.kind == mapping && isKubernetes(item)
	}
	return document.field("kind").isString() && document.field("apiVersion").isString()
}

func (l *List) readKubernetes(documents []value) error {
	s := servicePorts{List: l, places: map[string]int{}}
	for _, document := range documents {
		if err := s.gatherAll(document); err != nil {
			return err
		}
	}
	switch {
	case s.labels == nil && s.others != nil:
		return withForms(l.errorf(0, "the file has Kubernetes objects of kind %.200s, and no addresses; kubectl get endpointslices -o yaml prints those",
			strings.Join(s.others, ", ")))
	case s.labels == nil:
		return nil
	}
	chosen, err := l.choose("port", s.labels)
	if err != nil {
		return err
	}
	for _, part := range s.subsets[chosen] {
		if err := l.readSubset(part); err != nil {
			return err
		}
	}
	return nil
}

func (s *servicePorts) gatherAll(document value) error {
	items, itemKind, isList := document, "", true
	if document.kind == mapping {
		itemKind, isList = strings.CutSuffix(document.field("kind").text, "List") // the API's own lists give the kind only once
		items = document.field("items")
	}
	if !isList {
		return s.gather(document, itemKind)
	}
	for _, item := range items.items() {
		if err := s.gather(item, cmp.Or(item.field("kind").text, itemKind)); err != nil {
			return err
		}
	}
	return nil
}

func (s *servicePorts) gather(object value, kind string) error {
	metadata := object.field("metadata")
	namespace, service := metadata.field("namespace").text, metadata.field("name").text
	switch {
	case kind == "EndpointSlice":
		service = cmp.Or(metadata.field("labels", "kubernetes.io/service-name").text, service)
		return s.gatherPorts(subset{value: object, isSlice: true}, namespace, service, object.field("addressType").text)
	case kind != "Endpoints":
		if len(s.others) < 10 && kind != "" && !slices.Contains(s.others, kind) {
			s.others = append(s.others, kind)
		}
		return nil
	case metadata.field("annotations", "endpoints.kubernetes.io/over-capacity").text == "truncated":
		s.noticef(object.line, "Kubernetes has cut the Endpoints of %.64q short; its EndpointSlices have every address", service)
	}
	for _, part := range object.field("subsets").items() {
		if err := s.gatherPorts(subset{value: part}, namespace, service, ""); err != nil {
			return err
		}
	}
	return nil
}

func (s *servicePorts) gatherPorts(part subset, namespace, service, family string) error {
	const longestName, mostPorts = 253, 100 // as in Kubernetes
	if len(namespace) > longestName || len(service) > longestName {
		return s.errorf(part.line, "the name is over the limit of %d bytes", longestName)
	}
	var names []string
	for _, port := range part.field("ports").items() {
		name := port.field("name").text
		switch part.port = port.field("port").text; {
		case port.kind != mapping || !isPort(part.port) && (part.port != "" || !part.isSlice):
			return s.errorf(port.line, "a port must have a number from 1 to 65535, as in port: 80")
		case slices.Contains(names, name):
			return s.errorf(port.line, "two ports have the name %.64q", name)
		case len(names) == mostPorts:
			return s.errorf(port.line, "the ports are over the limit of %d", mostPorts)
		}
		names = append(names, name)
		s.file(part, newPortLabel(port.line, namespace, service, name, part.port, family))
	}
	// Kubernetes leaves an empty slice with no ports as a placeholder.
	if names == nil && (!part.isSlice || !part.field("endpoints").isEmpty()) {
		s.file(part, newPortLabel(part.line, namespace, service, "", "", family))
	}
	return nil
}

// newPortLabel names a port namespace/service:port, and lets any part of that do where it is enough.
func newPortLabel(line int, namespace, service, name, number, family string) label {
	qualified := strings.TrimPrefix(namespace+"/"+service, "/")
	port := label{name: strings.Trim(qualified+":"+name, ":"), line: line, aliases: []string{qualified, service, family}}
	for _, id := range []string{name, number} {
		port.aliases = append(port.aliases, id, service+":"+id, qualified+":"+id)
	}
	if family == "IPv6" { // a service with both families would have each pod twice
		port.name += "/" + family
	}
	return port
}

func (s *servicePorts) file(part subset, port label) {
	place, known := s.places[port.name]
	if !known {
		place, s.places[port.name] = len(s.labels), len(s.labels)
		s.labels, s.subsets = append(s.labels, port), append(s.subsets, nil)
	}
	s.subsets[place] = append(s.subsets[place], part)
}

func (l *List) readSubset(part subset) error {
	for key, addresses := range part.fields() {
		for _, item := range addresses.items() {
			var err error
			switch {
			case part.isSlice && key.text == "endpoints":
				err = l.readEndpoint(item, part.port)
			case !part.isSlice && (key.text == "addresses" || key.text == "notReadyAddresses"):
				err = l.addAddress(item.field("ip"), part.port, key.text != "addresses")
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *List) readEndpoint(endpoint value, port string) error {
	condition, addresses := endpoint.field("conditions", "ready"), endpoint.field("addresses")
	ready, isBoolean := condition.truth()
	switch {
	case condition.kind != null && !isBoolean:
		return l.errorf(condition.line, "ready must be true or false")
	case addresses.kind != sequence:
		return l.errorf(addresses.line, "an endpoint must have a list of addresses")
	}
	for _, address := range addresses.items() {
		if err := l.addAddress(address, port, isBoolean && !ready); err != nil { // an unknown state counts as ready
			return err
		}
	}
	return nil
}

func (l *List) addAddress(address value, port string, down bool) error {
	entry := newEntry(address.line, address.text)
	if _, err := netip.ParseAddr(address.text); err != nil && !hostName.MatchString(address.text) {
		return l.errorf(address.line, "%.64q is not an IP address or a host's name", address.text)
	}
	if entry.Down = down; port != "" {
		entry.Name = joinPort(address.text, port)
	}
	if l.merge(entry) != nil { // an address may be in two slices while it moves
		return nil
	}
	return l.add(entry)
}

func joinPort(host, port string) string {
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	return host + ":" + port
}
