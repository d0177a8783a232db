"""The web page: static files, which call the same REST routes as any other client."""
