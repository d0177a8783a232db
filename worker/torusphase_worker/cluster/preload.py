"""Imported by a local worker before its first task, or by the fork server on behalf of them all."""

import gc
import importlib
import signal

import torusphase as tp
from torusphase_worker.build import this_build
from torusphase_worker.kernels import load_kernels

# A terminal sends Ctrl-C to every process of the job. It is for the one that started the cluster to stop it.
signal.signal(signal.SIGINT, signal.SIG_IGN)

# What is loaded here lives as long as the process, so collecting it, now or later, is time wasted.
gc.disable()
for module in ("distributed.nanny", "torusphase_worker.tasks"):
    importlib.import_module(module)
this_build()  # Of the code just loaded, which a later worker inherits even if the files have been upgraded by then.
if tp.kernels_compiled():
    load_kernels()
gc.freeze()
gc.enable()
