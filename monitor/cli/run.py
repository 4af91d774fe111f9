"""`run` and `reload`."""

import signal

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config

app = typer.Typer()


@app.command()
def run(config: Config = DEFAULT_CONFIG) -> None:
    """Run the daemon. SIGHUP reloads the config; SIGTERM stops with everything saved."""
    # A signal that comes while the libraries load waits until the daemon can act on it.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP, signal.SIGTERM})
    try:
        from monitor.daemon.daemon import run_daemon

        raise typer.Exit(run_daemon(config))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@app.command()
def reload(config: Config = DEFAULT_CONFIG) -> None:
    """Have the running daemon take up its changed config. Exit 2, with the reason, if it refuses."""
    from monitor.daemon.reload_requests import request_reload

    request_reload(config)
    print("The daemon has taken up the config.")
