"""The Thermal and Evolved Gas Analyzer of the Phoenix lander."""
