<?php

// Usage: sessions.php memcached|memcache theirs|ours TEXT SERVERS ID...
// Prints what each session holds, and then stores TEXT in it or, if that is empty, destroys it.

require __DIR__ . '/../../../php/autoload.php';
require __DIR__ . '/../../../examples/php/RingSessions.php';

[, $extension, $side, $text, $servers] = $argv;
$weights = json_decode($servers, true);
if ($side === 'ours') {
    session_set_save_handler($extension === 'memcached'
        ? Example\RingSessions::afterMemcached($weights)
        : Example\RingSessions::afterMemcache($weights));
} else {
    $spell = fn ($server, $weight) => $extension === 'memcached' ? "$server:$weight" : "tcp://$server?weight=$weight";
    ini_set('session.save_handler', $extension);
    ini_set('session.save_path', implode(',', array_map($spell, array_keys($weights), $weights)));
}

ob_start();
foreach (array_slice($argv, 5) as $i => $id) {
    // Some are large enough for a client to compress.
    $padding = str_repeat($id, $i % 10 ? 1 : 2000);
    session_id($id);
    session_start(['use_cookies' => false, 'cache_limiter' => '']);
    echo ($_SESSION['padding'] ?? null) === $padding ? $_SESSION['text'] : '-';
    $_SESSION = ['text' => $text, 'padding' => $padding];
    $text === '' ? session_destroy() : session_write_close();
}
