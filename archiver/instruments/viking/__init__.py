"""The gas chromatograph mass spectrometers of the two Viking landers."""
