"""The program that holds an embedded Prefect server: `python -m tenorcube.flows.server SOCKET FOLDER`.

It serves on a socket that it inherits, and ends when its standard input closes, so that it cannot
outlive the driver.
"""

import os
import shutil
import socket
import sys
import threading


def _end_with_input(folder: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def main(descriptor: int, folder: str) -> None:
    threading.Thread(target=_end_with_input, args=(folder,), daemon=True).start()
    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on")
    uvicorn.Server(config).run(sockets=[socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
