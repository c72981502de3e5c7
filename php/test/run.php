<?php

declare(strict_types=1);

require __DIR__ . '/../autoload.php';
require __DIR__ . '/Suite.php';

error_reporting(E_ALL);
set_error_handler(fn (int $level, string $message) => throw new ErrorException($message, 0, $level));

$suite = new Chash\Test\Suite();
foreach (get_class_methods($suite) as $test) {
    $suite->$test();
    echo "ok $test\n";
}
