"""A script that runs a job. Arguments: the workspace, the job, and what to do with an interrupted piece.

A line on standard input stops it from another thread.
"""

import os
import sys
import threading

import stepdeck

workspace, job, *interrupted = sys.argv[1:]
with stepdeck.open(workspace) as machine:
    threading.Thread(target=lambda: os.read(0, 1) and machine.stop(), daemon=True).start()
    machine.run(job, **({"resume": True, "interrupted": interrupted[0]} if interrupted else {}))
