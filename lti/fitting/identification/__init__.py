"""The service law from arrivals and occupancy, with no record of any one stay."""
