"""Running the event loop so that Ctrl-C and SIGTERM unwind it in order, and leave no process behind."""

import asyncio
import signal
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# They only wait for storage, and every running study may be doing so.
_THREADS = 64


def run_until_stopped(work: Coroutine[None, None, None]) -> None:
    """Run `work` to its end. On a stop signal, cancel it, let it clean up, and raise KeyboardInterrupt."""
    # Dask needs a selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        loop.set_default_executor(ThreadPoolExecutor(_THREADS))
        task = loop.create_task(work)
        stopping = False

        def stop(*_: object) -> None:
            # One Ctrl-C can arrive twice, from the terminal and from a launcher, and must not cut the clean-up short.
            nonlocal stopping
            if not stopping:
                stopping = True
                loop.call_soon_threadsafe(task.cancel)

        handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
        try:
            loop.run_until_complete(task)
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
