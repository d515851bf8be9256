"""The keys of a scenario as typed, frozen values, and the map from a dotted key to its place among them."""
