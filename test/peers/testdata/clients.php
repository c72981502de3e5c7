<?php

// Prints, for each question in a file, the place of the server that a real client chooses for each key.

error_reporting(E_ALL & ~E_DEPRECATED); // Debian's Predis is older than its PHP

require 'Predis/Autoloader.php';
Predis\Autoloader::register();

// It connects to nothing.
function memcached(array $question): Closure
{
    $client = new Memcached();
    if ($question['Layout'] === 'ketama') {
        $client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
    } else {
        $client->setOption(Memcached::OPT_DISTRIBUTION, Memcached::DISTRIBUTION_CONSISTENT);
        $hash = $question['Hash'] === 'one_at_a_time' ? 'DEFAULT' : strtoupper($question['Hash']);
        $client->setOption(Memcached::OPT_HASH, constant("Memcached::HASH_$hash"));
    }
    foreach ($question['Servers'] as $server) {
        $client->addServer($server['Host'], $server['Port'], $server['Weight']);
    }
    $name = fn (array $server) => "$server[host] $server[port]";
    $places = array_flip(array_map($name, $client->getServerList()));
    return fn (string $key) => $places[$name($client->getServerByKey($key))];
}

// Each server answers with its place.
function memcache(array $question): Closure
{
    ini_set('memcache.hash_function', $question['Hash']);
    $client = new Memcache();
    foreach ($question['Servers'] as $server) {
        $client->addServer($server['Host'], $server['Port'], false, $server['Weight'], 60);
    }
    return $client->get(...);
}

// It connects to nothing.
function predis(array $question): Closure
{
    $servers = [];
    foreach ($question['Servers'] as $place => ['Host' => $host, 'Port' => $port, 'Weight' => $weight]) {
        $address = $port ? ['host' => $host, 'port' => $port] : ['scheme' => 'unix', 'path' => $host];
        $servers[] = $address + ['alias' => "at $place"] + ($weight ? ['weight' => $weight] : []);
    }
    $cluster = (new Predis\Client($servers))->getConnection();
    return fn (string $key) => substr($cluster->getConnectionByKey($key)->getParameters()->alias, 3);
}

foreach (json_decode(file_get_contents($argv[1]), true) as $question) {
    $place = match ($question['Layout']) {
        'libmemcached', 'ketama' => memcached($question),
        'php-memcache' => memcache($question),
        'predis' => predis($question),
    };
    echo implode(' ', array_map(fn (string $key) => $place(base64_decode($key)), $question['Keys'])), "\n";
}
