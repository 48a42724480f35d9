"""The rules, one module for each family. Each module here is loaded by the engine."""
