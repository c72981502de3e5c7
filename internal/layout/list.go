package layout

// All lists every layout, the default first. Users' data depends on each one's placement, so a
// layout never changes: a new rule gets a new name.
var All = []*Layout{
	&ring, &slots, &nginx, &resty, &ketama, &spymemcached, &twemproxy, &jedis, &groupcache,
	&shards, &shardsLegacy, &phpCRC32, &pythonSHA1, &javaStride,
	&haproxy, &haproxy30, &varnish, &grpc, &envoy, &libmemcached, &phpMemcache, &predis, &dalli,
	&rendezvous,
}
