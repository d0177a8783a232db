"""Force models in the rotating frame, and the systems of bodies they describe."""
