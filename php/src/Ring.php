<?php

declare(strict_types=1);

namespace Chash;

use FFI;
use FFI\CData;

/** A consistent-hash ring in libchash.so. A change that throws leaves it as it was. */
final class Ring
{
    private const LONGEST_NAME = 1024;

    /** As options, these ask for an object without a handle, at less cost than reflection. */
    private const UNOPENED = [null];

    /** Follows the digest in a note if each node's id is its place in the list, which then supplies the names. */
    private const IDS_IN_ORDER = '=';

    private FFI $ffi;
    private CData $handle;
    private string $slotName;

    /** Only a persistent ring has this. Its note is the digest of the ring's list, until a change. */
    private ?CData $persistentSlot = null;

    /** @var array<int, string> by id, which never changes its name */
    private array $names = [];

    /**
     * @param array<mixed> $nodes a list of names or of ['name' => , 'weight' => , 'down' => , 'zone' => ],
     *     or name => weight
     * @param array<string, string|int> $options such as ['layout' => 'ketama']
     */
    public function __construct(array $nodes = [], array $options = [])
    {
        if ($options === self::UNOPENED) {
            return;
        }
        [$slotName, $slot] = Leases::take();
        try {
            $this->ffi = Library::lookups();
            $this->handle = self::create($slot, Arguments::options($options));
            $this->slotName = $slotName;
            $this->set($nodes);
        } catch (\Throwable $refusal) {
            Leases::free($slotName);
            throw $refusal;
        }
    }

    /**
     * Returns this worker's ring of that name and options, which outlives the request. It is
     * rebuilt only when the list differs.
     *
     * @param array<mixed> $nodes
     * @param array<string, string|int> $options
     */
    public static function persistent(string $name, array $nodes = [], array $options = []): self
    {
        // Every request runs this with cold caches, so it makes few calls.
        $optionsText = $options ? Arguments::options($options) : '';
        $ring = new self([], self::UNOPENED);
        $ring->ffi = Library::lookups();
        $ring->slotName = \bin2hex($name) . " $optionsText";
        $ring->persistentSlot = $slot = $ring->ffi->chash_slot($ring->slotName)
            ?? throw Library::failure(Exception::NO_MEMORY);
        $handle = $slot->ring; // under ??, a NULL pointer would not read as null
        $ring->handle = $handle ?? self::create($slot, $optionsText);

        [$digest, $names] = Arguments::skim($nodes);
        $note = FFI::string($slot->note);
        if ($note === $digest . self::IDS_IN_ORDER) {
            $ring->names = $names;
        } elseif ($note !== $digest) {
            $ring->set($nodes);
            $ids = $ring->members()->ids();
            $isInOrder = array_combine($ids, array_map($ring->name(...), $ids)) === $names;
            $note = $digest . ($isInOrder ? self::IDS_IN_ORDER : '') . "\0";
            FFI::memcpy($slot->note, $note, strlen($note));
        }
        return $ring;
    }

    public function __destruct()
    {
        if ($this->persistentSlot === null && isset($this->slotName)) {
            Leases::freeAfter($this, $this->slotName);
        }
    }

    public function get(string|int $key): string
    {
        $key = (string) $key;
        $id = $this->ffi->chash_get($this->handle, $key, \strlen($key));
        return $this->names[$id] ?? $this->name($id);
    }

    /** Returns the owner's place in the list, from 0, which tells unnamed shards apart. */
    public function index(string|int $key): int
    {
        $id = Library::check($this->ffi->chash_get($this->handle, (string) $key, strlen((string) $key)));
        return (int) array_search($id, $this->members()->ids(), true);
    }

    /** @return list<string> up to $n distinct live nodes, the owner first */
    public function getN(string|int $key, int $n): array
    {
        return $this->replicas(Library::rest(), 'chash_get_n', (string) $key, $n);
    }

    /** @return list<string> as getN, but no zone gets another copy while a zone with fewer has a node left */
    public function getAcrossZones(string|int $key, int $n): array
    {
        $ffi = Library::zones() ?? throw new Exception(
            'libchash.so, or the chash.h in ffi.preload, is older than this package and has no zones; upgrade it',
            Exception::RUNTIME
        );
        return $this->replicas($ffi, 'chash_get_across_zones', (string) $key, $n);
    }

    /**
     * @param array<string|int> $keys
     * @return list<string> their owners, in order, found in one call to the library
     */
    public function getMany(array $keys): array
    {
        $lengths = [];
        foreach ($keys as $key) {
            $lengths[] = \strlen(\is_string($key) ? $key : Arguments::text('a key', $key));
        }
        $count = \count($lengths);
        $sizes = Library::allocate('size_t', $count);
        $ids = Library::allocate('int', $count);
        FFI::memcpy($sizes, pack('Q*', ...$lengths), 8 * $count);
        Library::check(Library::rest()->chash_get_packed($this->handle, implode('', $keys), $sizes, $count, $ids));
        return $this->namesOf($ids, $count);
    }

    /** Appends a node to the list, or sets the weight of a member. */
    public function add(string|int $name, int|float|string $weight = 1): void
    {
        $this->change()->add((string) $name, Arguments::weight((string) $name, $weight));
    }

    public function remove(string|int $name): void
    {
        $this->change()->remove((string) $name);
    }

    /**
     * Replaces the whole list in one step. Nodes that stay keep the marks that down() gave them.
     *
     * @param array<mixed> $nodes
     */
    public function set(array $nodes): void
    {
        $this->change()->set(Arguments::nodes($nodes));
    }

    public function down(string|int $name): void
    {
        $this->members()->mark((string) $name, true);
    }

    public function up(string|int $name): void
    {
        $this->members()->mark((string) $name, false);
    }

    /** @return list<array{name: string, weight: int, down: bool, zone?: string}> in list order */
    public function nodes(): array
    {
        $members = $this->members();
        return array_map(function (CData $member) use ($members): array {
            $node = ['name' => $this->name($member->id), 'weight' => $member->weight, 'down' => $member->down !== 0];
            $zone = $members->zone($member->id);
            return $zone === '' ? $node : $node + ['zone' => $zone];
        }, $members->all());
    }

    /** @return list<float> each node's exact share of the keys, in list order */
    public function shares(): array
    {
        $count = $this->members()->count();
        $shares = Library::allocate('double', $count);
        Library::check(Library::rest()->chash_shares($this->handle, $shares, $count));
        return array_values(unpack('d*', FFI::string($shares, 8 * $count)) ?: []);
    }

    /** Returns 16 hexadecimal digits, equal in every language for equal options and lists. */
    public function fingerprint(): string
    {
        $hex = Library::allocate('char', 17);
        Library::check(Library::rest()->chash_fingerprint($this->handle, $hex));
        return FFI::string($hex);
    }

    private function __clone()
    {
    }

    private static function create(CData $slot, string $options): CData
    {
        $slot->ring = Library::rest()->chash_new($options) ?? throw Library::failure(0);
        return $slot->ring;
    }

    private function members(): Members
    {
        return new Members($this->handle, $this->slotName);
    }

    /** Returns the members for a change, after which persistent() must give the ring its list again. */
    private function change(): Members
    {
        if ($this->persistentSlot !== null) {
            $this->persistentSlot->note[0] = "\0";
        }
        return $this->members();
    }

    private function name(int $id): string
    {
        $name = $this->ffi->new('char[' . self::LONGEST_NAME . ']');
        $length = $this->ffi->chash_copy_name($this->handle, Library::check($id), $name, self::LONGEST_NAME);
        return $this->names[$id] = FFI::string($name, Library::check($length));
    }

    /** @return list<string> */
    private function replicas(FFI $ffi, string $function, string $key, int $n): array
    {
        if ($n < 0) {
            throw new Exception("the number of replicas, $n, is negative", Exception::INVALID);
        }
        $n = min($n, $this->members()->count());
        $ids = Library::allocate('int', $n);
        return $this->namesOf($ids, Library::check($ffi->$function($this->handle, $key, strlen($key), $ids, $n)));
    }

    /** @return list<string> */
    private function namesOf(CData $ids, int $count): array
    {
        $names = [];
        for ($i = 0; $i < $count; $i++) {
            $names[] = $this->names[$ids[$i]] ?? $this->name($ids[$i]);
        }
        return $names;
    }
}
