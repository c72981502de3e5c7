<?php

declare(strict_types=1);

namespace Chash;

use FFI;
use FFI\CData;

/** A consistent-hash ring in libchash.so. A change that throws leaves it as it was. */
final class Ring
{
    private FFI $ffi;
    private ?CData $handle = null;
    private bool $ownsHandle = false;

    /** @var array<int, string> by id, which never changes its name */
    private array $names = [];

    /**
     * @param array<mixed> $nodes a list of names or of ['name' => , 'weight' => ], or name => weight
     * @param array<string, string|int> $options such as ['layout' => 'ketama']
     */
    public function __construct(array $nodes = [], array $options = [])
    {
        $this->ffi = Library::get();
        $this->handle = $this->create(Arguments::options($options), $nodes);
        $this->ownsHandle = true;
        Leftovers::watch($this);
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
        $ring = (new \ReflectionClass(self::class))->newInstanceWithoutConstructor();
        $ring->ffi = Library::get();
        $optionsText = Arguments::options($options);
        $slot = $ring->ffi->chash_slot(bin2hex($name) . " $optionsText") ?? throw $ring->failure(Exception::NO_MEMORY);
        if ($slot->ring === null) {
            $slot->ring = $ring->create($optionsText, []);
        }
        $ring->handle = $slot->ring;

        // The fingerprint shows whether anything has changed the ring since it was given this list.
        $digest = hash('xxh128', serialize($nodes));
        if (FFI::string($slot->note) !== $digest . $ring->fingerprint()) {
            $ring->set($nodes);
            $note = $digest . $ring->fingerprint();
            FFI::memcpy($slot->note, $note, strlen($note));
        }
        return $ring;
    }

    public function __destruct()
    {
        if ($this->ownsHandle) {
            $this->ffi->chash_free($this->handle);
            $this->handle = null;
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
        $id = $this->check($this->ffi->chash_get($this->handle, (string) $key, strlen((string) $key)));
        return (int) array_search($id, array_map(fn (CData $member): int => $member->id, $this->members()), true);
    }

    /** @return list<string> up to $n distinct live nodes, the owner first */
    public function getN(string|int $key, int $n): array
    {
        if ($n < 0) {
            throw new Exception("the number of replicas, $n, is negative", Exception::INVALID);
        }
        $n = min($n, $this->countNodes());
        $ids = $this->allocate('int', $n);
        $count = $this->ffi->chash_get_n($this->handle, (string) $key, strlen((string) $key), $ids, $n);
        return $this->namesOf($ids, $this->check($count));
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
        $sizes = $this->allocate('size_t', $count);
        $ids = $this->allocate('int', $count);
        FFI::memcpy($sizes, pack('Q*', ...$lengths), 8 * $count);
        $this->check($this->ffi->chash_get_packed($this->handle, implode('', $keys), $sizes, $count, $ids));
        return $this->namesOf($ids, $count);
    }

    /** Appends a node to the list, or sets the weight of a member. */
    public function add(string|int $name, int|float|string $weight = 1): void
    {
        $name = (string) $name;
        [$nodes, $text] = $this->pack([[$name, Arguments::weight($name, $weight)]]);
        $this->check($this->ffi->chash_add_node($this->handle, $nodes));
    }

    public function remove(string|int $name): void
    {
        $this->onMember((string) $name, fn (int $id): int => $this->ffi->chash_remove($this->handle, $id));
    }

    /**
     * Replaces the whole list in one step. Nodes that stay keep their down marks.
     *
     * @param array<mixed> $nodes
     */
    public function set(array $nodes): void
    {
        $this->fill($this->handle, $nodes);
    }

    public function down(string|int $name): void
    {
        $this->onMember((string) $name, fn (int $id): int => $this->ffi->chash_set_down($this->handle, $id, 1));
    }

    public function up(string|int $name): void
    {
        $this->onMember((string) $name, fn (int $id): int => $this->ffi->chash_set_down($this->handle, $id, 0));
    }

    /** @return list<array{name: string, weight: int, down: bool}> in list order */
    public function nodes(): array
    {
        return array_map(fn (CData $member): array => [
            'name' => $this->name($member->id),
            'weight' => $member->weight,
            'down' => $member->down !== 0,
        ], $this->members());
    }

    /** @return list<float> each node's exact share of the keys, in list order */
    public function shares(): array
    {
        $count = $this->countNodes();
        $shares = $this->allocate('double', $count);
        $this->check($this->ffi->chash_shares($this->handle, $shares, $count));
        return array_values(unpack('d*', FFI::string($shares, 8 * $count)) ?: []);
    }

    /** Returns 16 hexadecimal digits, equal in every language for equal options and lists. */
    public function fingerprint(): string
    {
        $hex = $this->allocate('char', 17);
        $this->check($this->ffi->chash_fingerprint($this->handle, $hex));
        return FFI::string($hex);
    }

    private function __clone()
    {
    }

    /** @param array<mixed> $nodes */
    private function create(string $options, array $nodes): CData
    {
        $handle = $this->ffi->chash_new($options) ?? throw $this->failure(0);
        try {
            $this->fill($handle, $nodes);
        } catch (\Throwable $refusal) {
            $this->ffi->chash_free($handle);
            throw $refusal;
        }
        return $handle;
    }

    /** @param array<mixed> $nodes */
    private function fill(?CData $handle, array $nodes): void
    {
        [$packed, $text] = $this->pack(Arguments::nodes($nodes));
        $this->check($this->ffi->chash_set($handle, $packed, count($nodes)));
    }

    /**
     * @param list<array{string, int}> $list
     * @return array{CData, CData} the nodes, and the text that they point into, which must be kept
     */
    private function pack(array $list): array
    {
        $names = implode('', array_column($list, 0));
        $text = $this->allocate('char', strlen($names) + 1);
        FFI::memcpy($text, $names, strlen($names));
        $nodes = $this->allocate('chash_node_t', count($list));
        $at = 0;
        foreach ($list as $i => [$name, $weight]) {
            $node = $nodes[$i];
            $node->name = $text + $at;
            $node->name_len = strlen($name);
            $node->weight = $weight;
            $at += strlen($name);
        }
        return [$nodes, $text];
    }

    /** @param callable(int): int $change */
    private function onMember(string $name, callable $change): void
    {
        $result = $change($this->ffi->chash_find($this->handle, $name, strlen($name)));
        if ($result === Exception::NOT_MEMBER) {
            throw new Exception('node ' . Arguments::quote($name) . ' is not in the ring', $result);
        }
        $this->check($result);
    }

    private function countNodes(): int
    {
        return $this->check($this->ffi->chash_members($this->handle, null, 0));
    }

    /** @return list<CData> */
    private function members(): array
    {
        $count = $this->countNodes();
        $members = $this->allocate('chash_member_t', $count);
        $this->ffi->chash_members($this->handle, $members, $count);
        $list = [];
        for ($i = 0; $i < $count; $i++) {
            $list[] = clone $members[$i];
        }
        return $list;
    }

    private function name(int $id): string
    {
        $length = $this->check($this->ffi->chash_copy_name($this->handle, $this->check($id), null, 0));
        $name = $this->allocate('char', $length);
        $this->ffi->chash_copy_name($this->handle, $id, $name, $length);
        return $this->names[$id] = FFI::string($name, $length);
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

    /** FFI refuses an array of no items. */
    private function allocate(string $type, int $count): CData
    {
        return $this->ffi->new($type . '[' . max($count, 1) . ']');
    }

    private function check(int $result): int
    {
        return $result >= 0 ? $result : throw $this->failure($result);
    }

    private function failure(int $code): Exception
    {
        return new Exception($this->ffi->chash_error(), $code);
    }
}
