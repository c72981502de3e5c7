<?php

// Usage: lookups.php KEYS NODES ROUNDS [LAYOUT]
// A layout is set beside the client that it stands in for, and the default one beside ketama in Memcached.

declare(strict_types=1);

require __DIR__ . '/../../php/autoload.php';

$keys = file($argv[1], FILE_IGNORE_NEW_LINES);
$batches = array_chunk($keys, 100);
$hosts = array_map(fn (int $i): string => '127.1.' . ($i >> 8) . '.' . ($i & 255), range(0, (int) $argv[2] - 1));
$layout = $argv[4] ?? 'ring';
$ring = new Chash\Ring(array_map(fn (string $host): string => "$host:11211", $hosts), ['layout' => $layout]);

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

// No client connects to anything for these calls.
if ($layout === 'php-memcache') {
    $client = new Memcache();
    array_map(fn (string $host): bool => $client->addServer($host, 11211), $hosts);
    $contenders['the original'] = function () use ($client, $keys): int {
        $sum = 0;
        foreach ($keys as $key) {
            $sum += strlen($client->findServer($key));
        }
        return $sum;
    };
} elseif ($layout === 'predis') {
    error_reporting(E_ALL & ~E_DEPRECATED); // Debian's Predis is older than its PHP
    require 'Predis/Autoloader.php';
    Predis\Autoloader::register();
    $client = new Predis\Client(array_map(fn (string $host): string => "tcp://$host:11211", $hosts));
    $cluster = $client->getConnection();
    $contenders['the original'] = function () use ($cluster, $keys): int {
        $sum = 0;
        foreach ($keys as $key) {
            $sum += spl_object_id($cluster->getConnectionByKey($key));
        }
        return $sum;
    };
} elseif (count($hosts) <= 100) { // libmemcached aborts on a 101st server
    $client = new Memcached();
    $client->setOptions($layout === 'ring'
        ? [Memcached::OPT_LIBKETAMA_COMPATIBLE => true]
        : [Memcached::OPT_DISTRIBUTION => Memcached::DISTRIBUTION_CONSISTENT]);
    $client->addServers(array_map(fn (string $host): array => [$host, 11211], $hosts));
    $row = $layout === 'ring' ? '`Memcached::getServerByKey`' : 'the original';
    $contenders[$row] = function () use ($client, $keys): int {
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
