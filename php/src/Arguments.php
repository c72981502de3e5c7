<?php

declare(strict_types=1);

namespace Chash;

/**
 * Turns PHP values into what the C ABI takes.
 *
 * @internal
 */
final class Arguments
{
    /** The most that the C ABI can carry. The ring's own limit is lower, and refuses it. */
    private const LARGEST_WEIGHT = 0x7FFFFFFF;

    /** Keeps users' text on one line in a message. */
    public static function quote(string $text): string
    {
        return '"' . addcslashes($text, "\0..\37\"\\\177") . '"';
    }

    /** PHP turns array keys such as "123" into integers, so an integer stands for its text. */
    public static function text(string $what, mixed $value): string
    {
        if (!is_string($value) && !is_int($value)) {
            throw new \TypeError("$what must be a string or an integer, not " . get_debug_type($value));
        }
        return (string) $value;
    }

    public static function weight(string $name, mixed $weight): int
    {
        $number = is_string($weight) && preg_match('/^\d+$/D', $weight) ? (float) $weight : $weight;
        if ((is_int($number) || is_float($number)) && $number >= 0 && fmod($number, 1) === 0.0) {
            return (int) min($number, self::LARGEST_WEIGHT);
        }
        $fault = 'node ' . self::quote($name) . ': its weight must be a whole number, 0 or more, not ';
        throw is_string($weight) || is_int($weight) || is_float($weight)
            ? new Exception($fault . (is_string($weight) ? self::quote($weight) : $weight), Exception::INVALID)
            : new \TypeError($fault . get_debug_type($weight));
    }

    /**
     * @param array<mixed> $nodes
     * @return list<array{string, int}> each node's name and weight
     */
    public static function nodes(array $nodes): array
    {
        $isList = array_is_list($nodes);
        $list = [];
        foreach ($nodes as $key => $value) {
            [$name, $weight] = match (true) {
                !$isList => [$key, $value],
                is_array($value) => [$value['name'] ?? null, $value['weight'] ?? 1],
                default => [$value, 1],
            };
            $name = self::text('a node\'s name', $name);
            $list[] = [$name, self::weight($name, $weight)];
        }
        return $list;
    }

    /** @param array<mixed> $options */
    public static function options(array $options): string
    {
        ksort($options);
        $words = [];
        foreach ($options as $key => $value) {
            $words[] = $word = "$key=" . self::text('option ' . self::quote((string) $key), $value);
            if (strpbrk($word, " \t\r\n\0") !== false || str_contains((string) $key, '=')) {
                throw new Exception('option ' . self::quote($word) . ' must be one key=value word', Exception::INVALID);
            }
        }
        return implode(' ', $words);
    }
}
