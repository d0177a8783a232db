"""Exports of NASA/JPL's Three-Body Periodic Orbit catalogue: the web tool's CSV, and the API's JSON."""
