"""The studies of a service: keeping them, and running, stopping and resuming them. Nothing here knows HTTP."""
