<?php

declare(strict_types=1);

namespace Chash;

use FFI\CData;

/**
 * Frees each ordinary ring when its object has gone, and never before.
 *
 * A destructor cannot do that. PHP calls it on objects that other destructors, output callbacks and
 * session handlers will still use, and after a fatal error does not call it at all. So each handle
 * sits in one of the library's slots, where a later request finds whatever this one could not free.
 *
 * @internal
 */
final class Leases
{
    private const USED = 'u';
    private const UNUSED = "\0";

    private static int $count = 0;

    /** @var array<string, CData> the slots that this request has used, by name */
    private static array $slots = [];

    /** @var list<string> those that it can use again */
    private static array $vacant = [];

    /** @var array<string, \WeakReference<Ring>> the rings whose destructors have run */
    private static array $leaving = [];

    /** @var \WeakMap<Ring, self>|null PHP drops an entry when it frees the ring's object */
    private static ?\WeakMap $watchers = null;

    private function __construct(private readonly string $name)
    {
    }

    public function __destruct()
    {
        self::freeIfGone($this->name);
    }

    /** @return array{string, CData} an empty slot, after its name */
    public static function take(): array
    {
        if (self::$count === 0) {
            self::freeLeftovers();
            RequestEnd::call(self::freeAll(...));
        }
        // From PHP 8.3 the cycle collector destructs a watcher while its ring is still there.
        foreach (array_keys(self::$leaving) as $name) {
            self::freeIfGone($name);
        }
        $name = array_pop(self::$vacant) ?? self::nameOf(self::$count++);
        $slot = self::$slots[$name] ??= Library::slot($name);
        $slot->note[0] = self::USED;
        return [$name, $slot];
    }

    /** Frees a slot's ring now. */
    public static function free(string $name): void
    {
        self::clear(self::$slots[$name]);
        unset(self::$leaving[$name]);
        self::$vacant[] = $name;
    }

    /** Frees a slot's ring when nothing can reach the object any more. */
    public static function freeAfter(Ring $ring, string $name): void
    {
        // In this order, so that PHP has cleared the reference by the time that the watcher looks.
        self::$leaving[$name] = \WeakReference::create($ring);
        self::$watchers ??= new \WeakMap();
        self::$watchers[$ring] = new self($name);
    }

    private static function freeIfGone(string $name): void
    {
        if (isset(self::$leaving[$name]) && self::$leaving[$name]->get() === null) {
            self::free($name);
        }
    }

    private static function freeAll(): void
    {
        array_map(self::clear(...), self::$slots);
    }

    /** Used slots are numbered without a gap. Going backwards keeps that so if the request dies here. */
    private static function freeLeftovers(): void
    {
        $used = [];
        while (($slot = Library::slot(self::nameOf(count($used))))->note[0] === self::USED) {
            $used[] = $slot;
        }
        foreach (array_reverse($used) as $slot) {
            self::clear($slot);
            $slot->note[0] = self::UNUSED;
        }
    }

    /** The slot is emptied first, or a time limit that fired in between would leave a freed handle in it. */
    private static function clear(CData $slot): void
    {
        if ($slot->ring !== null) {
            $handle = clone $slot->ring;
            $slot->ring = null;
            Library::rest()->chash_free($handle);
        }
    }

    /** A copy of the package under another namespace gets slots of its own. */
    private static function nameOf(int $number): string
    {
        return self::class . " $number";
    }
}
