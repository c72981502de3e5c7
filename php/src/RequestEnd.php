<?php

declare(strict_types=1);

namespace Chash;

/**
 * Calls a function after all other PHP code of a request, so that an idle worker holds no ring.
 *
 * The last thing that PHP does, even after a fatal error, is to close the open streams, newest
 * first. This is the wrapper of one such stream.
 *
 * @internal
 */
final class RequestEnd
{
    private const SCHEME = 'chash-request-end';

    /** A php.ini may disable any of these. */
    private const NEEDS = [
        'stream_wrapper_register', 'stream_wrapper_unregister', 'fopen', 'get_resources', 'debug_backtrace',
    ];

    /** @var resource|null PHP sets this on every wrapper */
    public $context;

    /** @var resource|false|null */
    private static $stream = null;

    private static \Closure $last;

    /** Where it cannot be sure of coming last, it makes no call. The CLI needs none. */
    public static function call(\Closure $last): void
    {
        if (PHP_SAPI === 'cli' || array_filter(self::NEEDS, 'function_exists') !== self::NEEDS) {
            return;
        }
        // Code that no script called is part of the shutdown, where a stream opened too late crashes PHP.
        $frames = debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS);
        if (!isset(end($frames)['file'])) {
            return;
        }
        self::$last = $last;
        stream_wrapper_register(self::SCHEME, self::class);
        self::$stream = fopen(self::SCHEME . '://', 'r');
        stream_wrapper_unregister(self::SCHEME);
    }

    // phpcs:disable PSR1.Methods.CamelCapsMethodName -- PHP chooses these names

    public function stream_open(): bool
    {
        return true;
    }

    public function stream_close(): void
    {
        $hasCaller = count(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 2)) > 1;
        // An older stream may have a wrapper or a filter that is written in PHP.
        if (!$hasCaller && get_resources('stream') === []) {
            (self::$last)();
        }
    }
}
