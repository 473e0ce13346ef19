"""The processes that `wabah run` starts end with it, even if it is killed."""

import contextlib
import os
import threading
import time

VARIABLE = "WABAH_OWNER"  # holds its process number


def end_with_owner() -> None:
    import psutil

    def watch(pid: int) -> None:
        with contextlib.suppress(psutil.Error):
            owner = psutil.Process(pid)
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    if os.environ.get(VARIABLE, "").isdecimal():
        threading.Thread(target=watch, args=(int(os.environ[VARIABLE]),), daemon=True).start()
