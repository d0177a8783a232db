"""The compiled part of each formulation: a cost density for the draft, and Pontryagin's field for shooting."""
