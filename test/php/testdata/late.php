<?php

// Uses a ring at each of the late moments of a request, and notes what it saw in the file $_GET['log'].
// $_GET['end'] says how the script ends, and $_GET['ring'] where each user gets its ring.

use Chash\Ring;

function user(string $moment): Closure
{
    $early = match ($_GET['ring']) {
        'own' => new Ring(['a']),
        'persistent' => Ring::persistent($moment, ['a']),
        'late' => null,
    };
    $log = $_GET['log'];
    return function () use ($moment, $early, $log): void {
        $ring = $early ?? new Ring(['a']);
        $saw = $ring->get('k');
        $ring->set([['name' => 'a', 'down' => true], 'b']);
        $saw .= $ring->getMany(['k'])[0] . $ring->getN('k', 2)[0] . $ring->index('k') . $ring->shares()[1];
        file_put_contents($log, "$moment $saw\n", FILE_APPEND);
    };
}

class Holder
{
    public static array $kept;
    public $self;

    public function __construct(public Closure $use)
    {
    }

    public function __destruct()
    {
        ($this->use)();
    }
}

class Handler extends SessionHandler
{
    public function __construct(private Closure $use)
    {
    }

    public function write(string $id, string $data): bool
    {
        ($this->use)();
        return true;
    }
}

class Wrapper
{
    public static Closure $use;
    public $context;

    public function stream_open(): bool
    {
        return true;
    }

    public function stream_close(): void
    {
        (self::$use)();
    }
}

// This stream is older than any ring, so PHP closes it last of all.
if ($_GET['stream']) {
    stream_wrapper_register('late', Wrapper::class);
    Holder::$kept[] = fopen('late://', 'w');
    Wrapper::$use = user('stream');
}

session_set_save_handler(new Handler(user('session')), false);
session_start(['save_path' => dirname($_GET['log']), 'use_cookies' => false, 'cache_limiter' => '']);
$_SESSION['user'] = 1;

$output = user('output');
ob_start(function () use ($output): string {
    $output();
    return '';
});

$shutdown = user('shutdown');
register_shutdown_function(fn () => register_shutdown_function(fn () => register_shutdown_function($shutdown)));

// Each ring is older than its holder, so PHP destructs it first.
Holder::$kept[] = new Holder(user('static'));
$cycle = new Holder(user('cycle'));
$cycle->self = $cycle;
$cycle = null;
gc_collect_cycles();

match ($_GET['end']) {
    'return' => null,
    'exit' => exit(),
    'throw' => throw new Exception('on purpose'),
    'fatal' => eval('class Holder {}'),
};
