<?php

// One PHP-FPM request: it opens a ring of 100 nodes that the worker keeps, and looks up ten keys.
// It prints the microseconds that this took. Query: client=chash|memcached, and a number as user.

declare(strict_types=1);

$names = $servers = $keys = [];
for ($i = 0; $i < 100; $i++) {
    $names[] = "127.0.1.$i:11211";
    $servers[] = ["127.0.1.$i", 11211];
}
for ($i = 0; $i < 10; $i++) {
    $keys[] = "user:$_GET[user]:field:$i";
}

$sum = 0;
$start = hrtime(true);
if ($_GET['client'] === 'chash') {
    $ring = Chash\Ring::persistent('cache', $names);
    foreach ($keys as $key) {
        $sum += strlen($ring->get($key));
    }
} else {
    // It connects to none of these.
    $client = new Memcached('cache');
    if ($client->isPristine()) {
        $client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
        $client->addServers($servers);
    }
    foreach ($keys as $key) {
        $sum += strlen($client->getServerByKey($key)['host']);
    }
}
$ring = $client = null;
echo $sum >= 90 ? (hrtime(true) - $start) / 1000 : 'a key has no server';
