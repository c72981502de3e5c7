<?php

declare(strict_types=1);

namespace Chash;

/** Any failure but a wrong type. Where the C ABI gives a CHASH_E value, that is the code. */
final class Exception extends \RuntimeException
{
    public const EMPTY = -1;
    public const NO_POINTS = -2;
    public const ALL_DOWN = -3;
    public const INVALID = -4;
    public const LIMIT = -5;
    public const NOT_MEMBER = -6;
    public const NO_MEMORY = -7;
    public const RUNTIME = -8;
}
