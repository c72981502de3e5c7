<?php

declare(strict_types=1);

namespace Chash;

use FFI;

/**
 * Declares the C ABI to PHP, and finds libchash.so.
 *
 * @internal
 */
final class Library
{
    private const DECLARATIONS = <<<'C'
        typedef struct chash chash_t;
        typedef struct { const char *name; size_t name_len; uint32_t weight; } chash_node_t;
        typedef struct { int id; uint32_t weight; int down; int load; } chash_member_t;
        typedef struct { chash_t *ring; char note[64]; } chash_slot_t;

        chash_t *chash_new(const char *options);
        void chash_free(chash_t *ring);
        const char *chash_error(void);
        int chash_add_node(chash_t *ring, const chash_node_t *node);
        int chash_remove(chash_t *ring, int id);
        int chash_set(chash_t *ring, const chash_node_t *nodes, size_t count);
        int chash_set_down(chash_t *ring, int id, int down);
        int chash_get(const chash_t *ring, const char *key, size_t key_len);
        int chash_get_n(const chash_t *ring, const char *key, size_t key_len, int *ids, int n);
        int chash_get_packed(const chash_t *ring, const char *keys, const size_t *key_lens, size_t count, int *ids);
        int chash_find(const chash_t *ring, const char *name, size_t name_len);
        int chash_copy_name(const chash_t *ring, int id, char *name, size_t capacity);
        int chash_members(const chash_t *ring, chash_member_t *members, int capacity);
        int chash_shares(const chash_t *ring, double *shares, int capacity);
        int chash_fingerprint(const chash_t *ring, char *hex);
        chash_slot_t *chash_slot(const char *name);
        C;

    private static ?FFI $ffi = null;

    public static function get(): FFI
    {
        return self::$ffi ??= self::load();
    }

    private static function load(): FFI
    {
        if (!extension_loaded('ffi')) {
            throw new Exception(
                'Chash needs PHP\'s FFI extension: install it, and set extension=ffi in php.ini',
                Exception::RUNTIME
            );
        }
        try {
            FFI::cdef();
        } catch (FFI\Exception $refusal) {
            $preload = dirname(__DIR__) . '/preload.php';
            throw new Exception(
                "Chash may not use FFI here: in php.ini, set ffi.enable=preload and opcache.preload=$preload",
                Exception::RUNTIME,
                $refusal
            );
        }

        $failures = '';
        foreach (array_filter([getenv('CHASH_LIB', true), 'libchash.so.0', 'libchash.so']) as $place) {
            try {
                return FFI::cdef(self::DECLARATIONS, $place);
            } catch (FFI\Exception $failure) {
                $failures .= "\n\t" . $failure->getMessage();
            }
        }
        throw new Exception(
            'cannot load libchash.so: install it, or set CHASH_LIB to its path '
            . "(in a PHP-FPM pool, env[CHASH_LIB]). Tried:$failures",
            Exception::RUNTIME
        );
    }
}
