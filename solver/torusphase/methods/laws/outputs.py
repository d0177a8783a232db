"""The outputs of every formulation's flow: the spacecraft's state, its acceleration, and the running cost."""

STATE, CONTROL, RUNNING_COST, OUTPUT_COUNT = 0, 6, 9, 10
