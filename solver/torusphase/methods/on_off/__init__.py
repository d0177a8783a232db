"""On-off control: from a smoothed draft to coasts and full burns, with exact switching times."""
