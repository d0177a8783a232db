"""What a designer would use instead of torusphase. Nothing here calls the solver, but to read a torus or an orbit."""
