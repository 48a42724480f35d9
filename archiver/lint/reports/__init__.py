"""One small emitter for each output format."""
