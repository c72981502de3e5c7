<?php

// Places keys on three nodes. Under PHP-FPM, each worker builds this ring once.

declare(strict_types=1);

require __DIR__ . '/../../php/autoload.php';

$ring = Chash\Ring::persistent('cache', ['cache-a' => 1, 'cache-b' => 1, 'cache-c' => 1]);

foreach (range(1, 5) as $user) {
    echo "user:$user -> ", $ring->get("user:$user"), "\n";
}
