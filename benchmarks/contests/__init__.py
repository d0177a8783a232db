"""The rows of the speed table: each module runs the solver and a peer in turns, and compares their answers."""
