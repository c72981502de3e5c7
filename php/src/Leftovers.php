<?php

declare(strict_types=1);

namespace Chash;

/**
 * Frees rings after a fatal error, when PHP runs no destructors and an FPM worker lives on.
 *
 * @internal
 */
final class Leftovers
{
    private const FATAL = E_ERROR | E_PARSE | E_COMPILE_ERROR | E_USER_ERROR;

    /** @var \WeakMap<Ring, true>|null */
    private static ?\WeakMap $rings = null;

    public static function watch(Ring $ring): void
    {
        if (self::$rings === null) {
            self::$rings = new \WeakMap();
            register_shutdown_function(self::onShutdown(...));
        }
        self::$rings[$ring] = true;
    }

    private static function onShutdown(): void
    {
        if ((error_get_last()['type'] ?? 0) & self::FATAL) {
            // This goes to the end of the queue, behind shutdown functions that may need a ring.
            register_shutdown_function(self::freeAll(...));
        }
    }

    private static function freeAll(): void
    {
        foreach (self::$rings ?? [] as $ring => $watched) {
            $ring->__destruct();
        }
    }
}
