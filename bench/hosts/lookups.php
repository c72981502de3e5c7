<?php

// Usage: lookups.php KEYS NODES ROUNDS

declare(strict_types=1);

require __DIR__ . '/../../php/autoload.php';

$keys = file($argv[1], FILE_IGNORE_NEW_LINES);
$batches = array_chunk($keys, 100);
$hosts = array_map(fn (int $i): string => '10.0.' . ($i >> 8) . '.' . ($i & 255), range(0, (int) $argv[2] - 1));
$ring = new Chash\Ring(array_map(fn (string $host): string => "$host:11211", $hosts));

$contenders = [
    '`get`' => function () use ($ring, $keys): int {
        $sum = 0;
        foreach ($keys as $key) {
            $sum += strlen($ring->get($key));
        }
        return $sum;
    },
    '`getMany` of 100' => function () use ($ring, $batches): int {
        $sum = 0;
        foreach ($batches as $batch) {
            foreach ($ring->getMany($batch) as $name) {
                $sum += strlen($name);
            }
        }
        return $sum;
    },
];

// libmemcached aborts on a 101st server. It connects to none of these.
if (count($hosts) <= 100) {
    $client = new Memcached();
    $client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
    $client->addServers(array_map(fn (string $host): array => [$host, 11211], $hosts));
    $contenders['`Memcached::getServerByKey`'] = function () use ($client, $keys): int {
        $sum = 0;
        foreach ($keys as $key) {
            $sum += strlen($client->getServerByKey($key)['host']);
        }
        return $sum;
    };
}

for ($round = 0; $round < $argv[3]; $round++) {
    foreach ($contenders as $row => $run) {
        $run();
        $start = hrtime(true);
        $run();
        echo $row, "\t", (hrtime(true) - $start) / count($keys), "\n";
    }
}
