<?php

declare(strict_types=1);

namespace Example;

use Chash\Ring;

/**
 * Keeps sessions where the memcached or the memcache handler keeps them, so that it can take over
 * from either, and hand back. It follows their settings in php.ini, but locks no session.
 */
final class RingSessions implements \SessionHandlerInterface
{
    /** @var array<string, \Memcached|\Memcache> by server */
    private array $clients = [];

    /**
     * @param \Closure(string): list<string> $serversOf where a session's copies are, in the order to read them
     * @param \Closure(string, int): (\Memcached|\Memcache) $connect
     */
    private function __construct(private \Closure $serversOf, private \Closure $connect, private string $prefix)
    {
    }

    /** @param array<string, int> $weights by each host:port of session.save_path */
    public static function afterMemcached(array $weights): self
    {
        // As it comes, the handler ignores the weights.
        $ring = ini_get('memcached.sess_consistent_hash_type') === 'ketama_weighted'
            ? Ring::persistent('sessions', $weights, ['layout' => 'ketama'])
            : Ring::persistent('sessions', array_keys($weights), ['layout' => 'libmemcached']);
        $connect = function (string $host, int $port): \Memcached {
            $client = new \Memcached();
            $client->setOption(\Memcached::OPT_COMPRESSION, false); // the handler could not read it
            $client->addServer($host, $port);
            return $client;
        };
        $prefix = (string) ini_get('memcached.sess_prefix');
        return new self(fn (string $id): array => [$ring->get($id)], $connect, $prefix);
    }

    /** @param array<string, int> $weights by host:port, without tcp:// */
    public static function afterMemcache(array $weights): self
    {
        $options = ['layout' => 'php-memcache', 'hash' => (string) ini_get('memcache.hash_function')];
        $ring = Ring::persistent('sessions', $weights, $options);
        $copies = min(max((int) ini_get('memcache.session_redundancy'), 1), count($weights));
        $serversOf = function (string $id) use ($ring, $copies): array {
            $servers = [];
            for ($try = 0; $try < 20 && count($servers) < $copies; $try++) {
                $servers[$ring->get("$id-$try")] = true;
            }
            return array_keys($servers);
        };
        $connect = function (string $host, int $port): \Memcache {
            $client = new \Memcache();
            $client->addServer($host, $port);
            return $client;
        };
        return new self($serversOf, $connect, '');
    }

    public function read(string $id): string
    {
        foreach ($this->clientsOf($id) as $client) {
            if (is_string($data = $client->get($this->prefix . $id))) {
                return $data;
            }
        }
        return '';
    }

    public function write(string $id, string $data): bool
    {
        [$key, $expiry] = [$this->prefix . $id, time() + (int) ini_get('session.gc_maxlifetime')];
        $stored = false;
        foreach ($this->clientsOf($id) as $client) {
            $isStored = $client instanceof \Memcache
                ? $client->set($key, $data, 0, $expiry)
                : $client->set($key, $data, $expiry);
            $stored = $stored || $isStored;
        }
        return $stored;
    }

    public function destroy(string $id): bool
    {
        foreach ($this->clientsOf($id) as $client) {
            $client->delete($this->prefix . $id);
        }
        return true;
    }

    public function open(string $path, string $name): bool
    {
        return true;
    }

    public function close(): bool
    {
        return true;
    }

    /** The servers expire sessions themselves. */
    public function gc(int $max_lifetime): int
    {
        return 0;
    }

    /** @return iterable<\Memcached|\Memcache> */
    private function clientsOf(string $id): iterable
    {
        foreach (($this->serversOf)($id) as $server) {
            $colon = (int) strrpos($server, ':');
            [$host, $port] = [substr($server, 0, $colon), (int) substr($server, $colon + 1)];
            yield $this->clients[$server] ??= ($this->connect)($host, $port);
        }
    }
}
