<?php

// For opcache.preload. Outside the CLI, the default ffi.enable=preload lets only preloaded code use FFI.

declare(strict_types=1);

foreach (glob(__DIR__ . '/src/*.php') ?: [] as $file) {
    require_once $file;
}
